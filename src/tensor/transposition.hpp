// A tile of a large transposition.
//
// Memory serves long runs well and scattered lines badly, and one loop nest cannot follow the
// order of both tensors. So the source is first read into the cache in its own order. Then the
// target is written in its order, with a table to say where each element of a run comes from.
#pragma once

#include <span>
#include <vector>

#include "tensor/traversal.hpp"

namespace symtensor::detail {

class Transposition {
 public:
  /// Does nothing if it is set up for these very loops already.
  void set_up(std::span<const Loop> loops);

  /// Brings the first source's part of the tile into the cache.
  void fetch(const Source& source, int64_t offset) const;

  /// The tile's loops, of which the first is a contiguous run of the target.
  std::span<const Loop> loops() const { return loops_; }
  /// For each element of such a run, its offsets in the two sources.
  const std::array<int64_t, 2>* table() const { return table_.data(); }

 private:
  const Loop* given_ = nullptr;
  std::vector<Loop> loops_;
  std::vector<std::array<int64_t, 2>> table_;
  /// The first source, as runs of `run_` elements that start at these offsets.
  std::vector<int64_t> run_starts_;
  int64_t run_ = 1;
};

}  // namespace symtensor::detail
