#include "su2/indexed_form.hpp"

#include <algorithm>

#include "plan/term.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {

std::vector<int> places_in(const IndexList& whole, const IndexList& part) {
  std::vector<int> places;
  places.reserve(part.size());
  for (const int item : part)
    places.push_back(static_cast<int>(std::ranges::find(whole, item) - whole.begin()));
  return places;
}

IndexList followed_by(IndexList first, const IndexList& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

IndexList without(IndexList items, const IndexList& others) {
  std::erase_if(items, [&](int item) { return contains(others, item); });
  return items;
}

bool IndexedForm::is_neutral() const {
  return std::ranges::all_of(form->legs(), &Leg::is_plain) &&
         form->group().equal(form->total(), {});
}

IndexList IndexedForm::memory_order() const {
  std::vector<int> legs = form->nesting();
  std::ranges::stable_sort(
      legs, {}, [&](int leg) { return std::min(largest_sector(form->legs()[leg]), long_sector); });
  for (int& leg : legs) leg = indices[leg];
  return legs;
}

Contiguous IndexedForm::contiguous_with(const IndexList& rows) const {
  return !rows.empty() && contains(rows, memory_order().back()) ? Contiguous::rows
                                                                : Contiguous::columns;
}

CouplingPtr IndexedForm::side(const Group& group, const IndexList& some, int sign) const {
  if (form->group() == group) {
    if (sign > 0 && some == rows()) return form->rows();
    if (sign < 0 && some == backwards(columns())) return form->columns();
  }
  const IndexList nesting = without(memory_order(), without(indices, some));
  return Coupling::of(group, times(sign, permuted_legs(form->legs(), places_in(indices, some))),
                      places_in(some, nesting));
}

}  // namespace symtensor::detail
