// A tile of a large transposition.
//
// Memory serves long runs well and scattered lines badly, and one loop nest cannot follow the
// order of both tensors. So the source is prefetched in its own order, while the tile before is
// written. Then the target is written in its order, with a table to say where each element of a run
// comes from. In a sum of products, the first source leads in place of the target, and the second
// is fetched.
#pragma once

#include <span>
#include <vector>

#include "tensor/traversal.hpp"

namespace symtensor::detail {

class Transposition {
 public:
  /// `lead` is the place in a Triple of the tensor that is gone through in order. The next is
  /// fetched.
  explicit Transposition(int lead) : lead_(lead) {}

  /// Whether it is made for these loops, which are in the order of the leading tensor.
  bool suits(std::span<const Loop> loops) const { return continues(loops[0], 1); }
  /// Does nothing if it is set up for these very loops already.
  void set_up(std::span<const Loop> loops);

  /// The fetched source's part of the tile. Empty if the hardware will prefetch it.
  UpcomingLines list_lines(const Source& source, int64_t offset);

  /// The tile's loops, of which the first is a contiguous run of the leading tensor.
  std::span<const Loop> loops() const { return loops_; }
  /// For each element of such a run, its offsets in the two sources.
  const std::array<int64_t, 2>* table() const { return table_.data(); }

 private:
  bool continues(const Loop& loop, int64_t run) const {
    return loop.stride[lead_] == run && (lead_ == 0 || loop.stride[0] == 0);
  }

  int lead_;
  const Loop* given_ = nullptr;
  std::vector<Loop> loops_;
  std::vector<std::array<int64_t, 2>> table_;
  /// The fetched source, as runs of `run_` elements that start at these offsets.
  std::vector<int64_t> run_starts_;
  int64_t run_ = 1;
  /// Beyond so many elements, it has the order of the leading tensor.
  int64_t shuffled_ = 0;
  std::vector<const void*> lines_;
};

}  // namespace symtensor::detail
