// How the direct executor would run an alignment, and what that would cost.
#pragma once

#include <optional>

#include "executors/cost.hpp"
#include "executors/direct/loop_nest.hpp"
#include "kernels/kernel.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {

struct DirectStrategy {
  DType dtype;
  /// Whether the products are added up, nest by nest. Else they are shallow, and each block of C
  /// comes from one block of A and one of B.
  bool summing = false;
  /// The greatest inner extent, in real numbers.
  int64_t depth = 0;
  double multiply_adds = 0;
  /// By Slot, about how many elements take part.
  Triple elements = {};
  LargeTensors large = {};
  int threads = 1;
  /// In a sum, each task but the first adds to a copy of C. So many would cost little.
  int64_t cheap_copies = 0;

  /// Whether a tensor is worth prefetching.
  bool is_in_memory(Slot slot) const {
    return large[slot] && elements[slot] * itemsize(dtype) > bytes_beyond_cache / 2;
  }
  bool suits_threads() const { return !summing || threads <= 1 + cheap_copies; }
  Slot larger_operand() const { return elements[slot_a] < elements[slot_b] ? slot_b : slot_a; }
};

DirectStrategy direct_strategy(const Alignment& alignment, const Kernel& kernel, DType dtype,
                               int threads);

/// Nothing if its plan would take too much memory, or if an operand is broadcast.
std::optional<Cost> direct_cost(const Alignment& alignment, const Kernel& kernel,
                                const DirectStrategy& strategy);

}  // namespace symtensor::detail
