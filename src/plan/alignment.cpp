#include "plan/alignment.hpp"

#include <algorithm>
#include <limits>

#include "support/message.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

using Roles = PerRole<std::vector<int>>;

template <class InOutput>
Roles classify(const IndexSpace& space, const InOutput& in_output) {
  Roles roles;
  for (int index = 0; index < space.indices(); ++index) {
    const bool in_a = space.term(term_a).has(index);
    const bool in_b = space.term(term_b).has(index);
    roles[!in_b ? rows : !in_a ? columns : in_output(index) ? batch : inner].push_back(index);
  }
  return roles;
}

// Groups the tuples of each role by charge, and finds the groups that both rules let meet.
//
// Batch and inner tuples are grouped by what they add to each of the two rules. For opposite legs
// the second sum just negates the first, and an inner group is the paper's sector Q. Keeping both
// serves every other case too, such as an operand without a rule.
class Matching {
 public:
  Matching(const IndexSpace& space, const Roles& roles)
      : space_(space),
        groups_{space.group(roles[batch], both), space.group(roles[rows], std::span(both).first(1)),
                space.group(roles[inner], both),
                space.group(roles[columns], std::span(both).last(1))} {}

  const Trellis& groups(Role role) const { return groups_[role]; }

  // Calls `visit` with one root per role for each matrix product.
  template <class Visit>
  void for_each(const Visit& visit) const {
    const Rule& a = space_.term(term_a).structure->rule();
    const Rule& b = space_.term(term_b).structure->rule();
    if (!a.is_reachable() || !b.is_reachable()) return;
    std::vector<int64_t> needed(std::max(a.width(), b.width()));
    const auto completion = [&](const Rule& rule, int column, Role role, int l, int k) {
      const auto code = std::span(needed).first(rule.width());
      add_codes(rule.moduli(), rule.total_code(), -1, groups_[batch].sum(l).subspan(column), code);
      add_codes(rule.moduli(), code, -1, groups_[inner].sum(k).subspan(column), code);
      return groups_[role].find(code);
    };
    for (int l = 0; l < groups_[batch].roots(); ++l) {
      for (int k = 0; k < groups_[inner].roots(); ++k) {
        const int m = completion(a, 0, rows, l, k);
        const int n = m < 0 ? -1 : completion(b, a.width(), columns, l, k);
        if (n >= 0) visit(PerRole<int>{l, m, k, n});
      }
    }
  }

 private:
  static constexpr std::array<int, 2> both = {term_a, term_b};
  const IndexSpace& space_;
  PerRole<Trellis> groups_;
};

Range append_tuples(FusedIndex& fused, const IndexSpace& space, const Trellis& groups, int root) {
  if (groups.tuples(root) > max_table - count(fused.starts)) {
    fail("a side of the matrix products has more than ", max_table, " tuples of sectors");
  }
  const int64_t begin = fused.starts.back();
  groups.for_each(root, [&](std::span<const int> segments) {
    int64_t size = 1;
    for (int i = 0; i < count(segments); ++i) size *= space.size(fused.indices[i], segments[i]);
    fused.segments.insert(fused.segments.end(), segments.begin(), segments.end());
    fused.starts.push_back(fused.starts.back() + size);
  });
  return {begin, fused.starts.back()};
}

// Infinite for an index that never takes a step.
double typical_stride(const Term& term, int index) {
  const auto leg = static_cast<int>(std::ranges::find(term.indices, index) - term.indices.begin());
  const auto& sizes = sectors_of(term.structure->legs()[leg]).sizes;
  const bool steps = std::ranges::any_of(sizes, [](int64_t size) { return size > 1; });
  return steps ? term.structure->typical_stride(leg) : std::numeric_limits<double>::infinity();
}

}  // namespace

int FusedIndex::tuple_at(int64_t position) const {
  return static_cast<int>(std::ranges::upper_bound(starts, position) - starts.begin()) - 1;
}

Alignment::Alignment(const Term& a, const Term& b, const Term& c) : space_({a, b, c}) {
  for (const TermId t : {term_a, term_b, term_c}) {
    const Term& term = space_.term(t);
    const auto fastest = std::ranges::min_element(
        term.indices, {}, [&](int index) { return typical_stride(term, index); });
    fastest_[t] = term.indices.empty() ? -1 : *fastest;
  }
  Roles roles = classify(space_, [&](int index) { return space_.term(term_c).has(index); });
  for (const Role role : {batch, rows, inner, columns}) fused_[role].indices = roles[role];
  order_by_stride(batch, term_c, term_a);
  order_by_stride(rows, term_c, term_a);
  order_by_stride(inner, term_a, term_b);
  order_by_stride(columns, term_c, term_b);
  for (const Role role : {batch, rows, inner, columns}) roles[role] = fused_[role].indices;

  const Matching matching(space_, roles);
  PerRole<std::vector<Range>> listed;
  for (const Role role : {batch, rows, inner, columns}) {
    listed[role].resize(matching.groups(role).roots());
  }
  matching.for_each([&](const PerRole<int>& roots) {
    Product& product = products_.emplace_back();
    for (const Role role : {batch, rows, inner, columns}) {
      Range& range = listed[role][roots[role]];
      if (range.size() == 0) {
        range = append_tuples(fused_[role], space_, matching.groups(role), roots[role]);
      }
      product[role] = range;
    }
  });
}

// Two tensors share the indices of a role, and one of them sets their order: the one that is
// contiguous along one of them, else the larger. The result counts fourfold, as it is read and
// written on each pass over the inner index.
void Alignment::order_by_stride(Role role, TermId first, TermId second) {
  std::vector<int>& indices = fused_[role].indices;
  const auto claim = [&](TermId t) {
    return std::pair(contains(indices, fastest_[t]),
                     structure(t).elements() * (t == term_c ? 4 : 1));
  };
  const Term& leader = space_.term(claim(first) >= claim(second) ? first : second);
  std::ranges::sort(indices, {},
                    [&](int index) { return std::pair(-typical_stride(leader, index), index); });
}

void Alignment::for_each_block(
    const Product& product, std::span<const Role> roles,
    FunctionRef<void(const PerIndex<int>&, const PerRole<int>&)> visit) const {
  PerIndex<int> segments = {};
  PerRole<int> tuples = {};
  PerRole<int> first = {};
  for (const Role role : roles) first[role] = fused_[role].tuple_at(product[role].begin);
  const auto descend = [&](const auto& self, int depth) -> void {
    if (depth == count(roles)) return visit(segments, tuples);
    const Role role = roles[depth];
    for (tuples[role] = first[role]; fused_[role].starts[tuples[role]] < product[role].end;
         ++tuples[role]) {
      fused_[role].select(tuples[role], segments);
      self(self, depth + 1);
    }
  };
  descend(descend, 0);
}

int64_t Alignment::elements_written() const {
  int64_t written = 0;
  for (const Product& product : products_) {
    written += product[batch].size() * product[rows].size() * product[columns].size();
  }
  return written;
}

int64_t Alignment::bytes() const {
  int64_t bytes = int64_t{sizeof(Alignment)} + space_.bytes() + bytes_of(products_);
  for (const FusedIndex& one : fused_) bytes += bytes_of(one.segments) + bytes_of(one.starts);
  return bytes;
}

double contraction_cost(const Term& a, const Term& b, const std::vector<int>& output) {
  const std::vector<Term> terms = {a, b};
  const std::vector<int> outer_numbers = indices_of(terms);
  const IndexSpace space(terms);
  const Matching matching(
      space, classify(space, [&](int index) { return contains(output, outer_numbers[index]); }));
  double cost = 0;
  matching.for_each([&](const PerRole<int>& roots) {
    double product = 1;
    for (const Role role : {batch, rows, inner, columns}) {
      product *= static_cast<double>(matching.groups(role).elements(roots[role]));
    }
    cost += product;
  });
  return cost;
}

}  // namespace symtensor::detail
