// The tuples of segments of some indices, grouped by what they add to the rules of some terms.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "plan/index_space.hpp"

namespace symtensor::detail {

/// Work up to this is done without asking whether there is a cheaper way.
inline constexpr int64_t cheap_planning = 1 << 16;

/// Of some terms, the one with the fewest blocks.
struct SparsestTerm {
  SparsestTerm(const IndexSpace& space, std::span<const int> terms);
  int term = 0;
  int64_t blocks = max_elements;
};

/// As a rule a FusionGraph holds all tuples, which is far less work than there are blocks. But two
/// legs of n sectors have n^2 tuples, and may have only n blocks. Then the groups that occur in
/// those are listed instead.
class TupleGroups {
 public:
  /// Each of the terms has all the indices. It refers to `indices`.
  TupleGroups(const IndexSpace& space, std::span<const int> indices, std::span<const int> terms);

  int size() const { return graph_ ? graph_->roots() : sums_.size(); }
  /// It holds the codes for one term after another.
  Code sum(int group) const { return graph_ ? graph_->sum(group) : sums_[group]; }
  /// The group with this sum, or -1.
  int find(Code sum) const { return graph_ ? graph_->find(sum) : sums_.find(sum); }
  /// The group of the tuple in a block, or -1.
  int group_of(const PerIndex<int>& segments) const { return find(sum_in(segments)); }

  int64_t tuples(int group) const;
  int64_t elements(int group) const;
  /// In lexicographic order.
  void for_each(int group, FunctionRef<void(std::span<const int>)> visit) const;

 private:
  void list_tuples_of(const IndexSpace& space, int term);
  std::vector<int64_t> sum_in(const PerIndex<int>& segments) const;

  std::span<const int> indices_;
  IndexSpace::Flows flows_;
  std::optional<FusionGraph> graph_;
  /// Without a graph.
  ChargeTable sums_;
  std::vector<std::vector<std::vector<int>>> listed_;
};

}  // namespace symtensor::detail
