// A form whose legs carry the indices of an einsum, and the sides that other forms of it can have.
#pragma once

#include <vector>

#include "su2/form.hpp"

namespace symtensor::detail {

using IndexList = std::vector<int>;

/// Where the items of `part` stand in `whole`.
std::vector<int> places_in(const IndexList& whole, const IndexList& part);
IndexList followed_by(IndexList first, const IndexList& second);
IndexList without(IndexList items, const IndexList& others);
inline IndexList backwards(const IndexList& items) { return {items.rbegin(), items.rend()}; }

struct IndexedForm {
  /// A loop along a sector of this size runs at full speed.
  static constexpr int64_t long_sector = 8;

  const Leg& leg(int index) const { return form->legs()[places_in(indices, {index})[0]]; }
  IndexList rows() const { return {indices.begin(), indices.begin() + form->row_legs()}; }
  IndexList columns() const { return {indices.begin() + form->row_legs(), indices.end()}; }
  bool is_odd() const { return form->group().is_odd(form->total()); }
  /// With plain legs alone, it fits any group.
  bool is_neutral() const;
  Charge total() const { return is_neutral() ? Charge() : form->total(); }

  /// From the slowest to the fastest. Short legs count as the slowest, since loops should run along
  /// long ones.
  IndexList memory_order() const;
  /// The side that should be contiguous, if these are the rows.
  Contiguous contiguous_with(const IndexList& rows) const;
  /// Couples these legs, or with the sign -1 their opposites. It is the form's own if that fits.
  CouplingPtr side(const Group& group, const IndexList& some, int sign) const;

  FormPtr form;
  /// In the order of the form's legs.
  IndexList indices;
};

}  // namespace symtensor::detail
