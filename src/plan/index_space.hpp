// The indices of one step of a contraction, and how its tensors are addressed through them.
#pragma once

#include <array>
#include <span>
#include <vector>

#include "plan/term.hpp"
#include "symmetry/fusion_graph.hpp"

namespace symtensor::detail {

/// Two operands have at most this many indices between them.
template <class T>
using PerIndex = std::array<T, std::size_t{2} * max_order>;

/// An index runs over *segments*: stretches that are contiguous on every leg that carries it.
/// As a rule they are its sectors. Where a plain leg meets sectors that are interleaved on the
/// dense axis, each sector falls into several.
class IndexSpace {
 public:
  /// Renumbers the terms' indices from 0.
  explicit IndexSpace(std::vector<Term> terms);

  /// The indices keep their numbers.
  void swap_terms(int s, int t) {
    std::swap(terms_[s], terms_[t]);
    std::swap(addressing_[s], addressing_[t]);
  }

  int indices() const { return count(first_) - 1; }
  const Term& term(int t) const { return terms_[t]; }
  std::span<const Term> terms() const { return terms_; }
  std::span<const int64_t> sizes(int index) const {
    return std::span(sizes_).subspan(first_[index], first_[index + 1] - first_[index]);
  }
  int64_t size(int index, int segment) const { return sizes_[first_[index] + segment]; }
  bool is_odd(int index, int segment) const { return segments_[first_[index] + segment].is_odd; }

  /// What each segment of some indices adds to the rules of some terms. A code holds the part for
  /// one term after another.
  class Flows {
   public:
    Flows(const IndexSpace& space, std::span<const int> indices, std::span<const int> terms);
    Flows(const Flows&) = delete;
    Flows& operator=(const Flows&) = delete;

    /// One per index.
    std::span<const FusionGraph::Level> levels() const { return levels_; }
    Code moduli() const { return moduli_; }

   private:
    std::vector<int64_t> moduli_, codes_;
    std::vector<FusionGraph::Level> levels_;
  };

  /// Visits each choice of segments for the indices of term `t` that its rule allows.
  void for_each_block(int t, FunctionRef<void(const PerIndex<int>&)> visit) const;
  int64_t count_blocks(int t) const;

  /// The offset in term `t` of the block where index i is in `segments[i]`, which the term must
  /// allow. Sets `strides[i]` for the term's indices.
  int64_t locate(int t, const PerIndex<int>& segments, PerIndex<int64_t>& strides) const;

  /// The offsets of all of that block, of which segments may be only a part. The term is packed.
  Range whole_block(int t, const PerIndex<int>& segments) const;
  /// Whether the segments of a term's indices are its sectors, and no finer.
  bool has_whole_blocks(int t) const;

  /// If the term has the reduced layout and no index twice, the offset is a sum over indices of
  /// `shift`, and the strides are the same in all blocks.
  int64_t shift(int t, int index, int segment) const {
    return addressing_[t].shifts[first_[index] + segment];
  }
  int64_t stride(int t, int index) const { return addressing_[t].strides[index]; }

  int64_t bytes() const;

 private:
  struct Segment {
    int sector;
    bool is_odd;
    /// Where it starts in its sector, and on the dense axis.
    int64_t start;
    int64_t position;
  };
  struct Addressing {
    std::vector<int64_t> shifts;
    std::vector<int64_t> strides;
  };

  /// Its root, if it has one, holds the blocks of a term.
  FusionGraph graph_of_blocks(int t, std::span<const int> indices) const;
  void add_segments(int index);
  Addressing address(const Term& term) const;

  std::vector<Term> terms_;
  /// Per index, its first entry in `segments_` and `sizes_`.
  std::vector<int> first_ = {0};
  std::vector<Segment> segments_;
  std::vector<int64_t> sizes_;
  std::vector<Addressing> addressing_;
};

}  // namespace symtensor::detail
