#include "plan/tuple_groups.hpp"

#include <algorithm>

namespace symtensor::detail {

SparsestTerm::SparsestTerm(const IndexSpace& space, std::span<const int> terms) {
  for (const int t : terms) {
    if (const int64_t own = space.count_blocks(t); own < blocks) {
      term = t;
      blocks = own;
    }
  }
}

TupleGroups::TupleGroups(const IndexSpace& space, std::span<const int> indices,
                         std::span<const int> terms)
    : indices_(indices),
      flows_(space, indices, terms),
      graph_(FusionGraph::if_small(flows_.levels(), flows_.moduli(), cheap_planning)) {
  if (graph_) return;
  // Listing a block costs about as much as so many edges.
  constexpr int64_t edges_per_block = 8;
  const SparsestTerm sparsest(space, terms);
  graph_ =
      FusionGraph::if_small(flows_.levels(), flows_.moduli(), edges_per_block * sparsest.blocks);
  if (!graph_) list_tuples_of(space, sparsest.term);
}

// If one tuple of a group is in a block, all are.
void TupleGroups::list_tuples_of(const IndexSpace& space, int term) {
  sums_ = ChargeTable(count(flows_.moduli()));
  ChargeTable seen(count(indices_));
  std::vector<int64_t> tuple(indices_.size());
  space.for_each_block(term, [&](const PerIndex<int>& segments) {
    for (int i = 0; i < count(indices_); ++i) tuple[i] = segments[indices_[i]];
    if (seen.find(tuple) >= 0) return;
    seen.intern(tuple);
    const int group = sums_.intern(sum_in(segments));
    listed_.resize(sums_.size());
    listed_[group].emplace_back(tuple.begin(), tuple.end());
  });
  for (auto& tuples : listed_) std::ranges::sort(tuples);
}

std::vector<int64_t> TupleGroups::sum_in(const PerIndex<int>& segments) const {
  std::vector<int64_t> sum(flows_.moduli().size());
  for (int i = 0; i < count(indices_); ++i) {
    const Code flow = flows_.levels()[i].flows.subspan(segments[indices_[i]] * sum.size());
    add_codes(flows_.moduli(), sum, 1, flow, sum);
  }
  return sum;
}

int64_t TupleGroups::tuples(int group) const {
  return graph_ ? graph_->tuples(group) : std::ssize(listed_[group]);
}

int64_t TupleGroups::elements(int group) const {
  if (graph_) return graph_->elements(group);
  int64_t elements = 0;
  for (const std::vector<int>& tuple : listed_[group]) {
    int64_t size = 1;
    for (int i = 0; i < count(tuple); ++i) size *= flows_.levels()[i].sizes[tuple[i]];
    elements += size;
  }
  return elements;
}

void TupleGroups::for_each(int group, FunctionRef<void(std::span<const int>)> visit) const {
  if (graph_) return graph_->for_each(group, visit);
  for (const std::vector<int>& tuple : listed_[group]) visit(tuple);
}

}  // namespace symtensor::detail
