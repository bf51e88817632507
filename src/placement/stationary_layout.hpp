// A step whose large tensors stay in their shares. No aligned form is stored.
#pragma once

#include <memory>
#include <vector>

#include "placement/move.hpp"
#include "placement/strips.hpp"
#include "tensor/excerpt.hpp"

namespace symtensor::detail {

/// A rank *borrows* the blocks that its strips need and its share lacks, one wave at a time. Those
/// of the operands come to its buffers before it multiplies, and those of the result leave after.
class StationaryLayout {
 public:
  /// `dtypes` are by TermId.
  StationaryLayout(std::shared_ptr<const Alignment> alignment, const Strips& strips,
                   const std::array<DType, 3>& dtypes, int ranks);

  const Alignment& alignment() const { return *alignment_; }
  const std::array<DType, 3>& dtypes() const { return dtypes_; }
  int waves() const { return count(waves_); }
  /// Whether two strips of one product add to the same elements.
  bool splits_sums() const { return splits_sums_; }
  /// Whether an element of the result may get several terms. A block of which a strip writes only
  /// part is sent whole, with zeros.
  bool sums() const { return splits_sums_ || !alignment_->space().has_whole_blocks(term_c); }

  const std::vector<Strip>& strips(int wave, int rank) const { return waves_[wave][rank].strips; }
  const Excerpt& borrowed(int wave, int rank, TermId term) const {
    return waves_[wave][rank].borrowed[term];
  }
  /// Enough for every wave.
  int64_t buffer_bytes(int rank, TermId term) const;
  void for_each_move(int wave, TermId term, MoveVisitor visit) const;

 private:
  /// Of one rank in one wave.
  struct Work {
    std::vector<Strip> strips;
    std::array<Excerpt, 3> borrowed;
  };

  Excerpt lacking(const std::vector<Strip>& strips, TermId term) const;

  std::shared_ptr<const Alignment> alignment_;
  std::array<DType, 3> dtypes_;
  bool splits_sums_;
  std::vector<std::vector<Work>> waves_;
};

}  // namespace symtensor::detail
