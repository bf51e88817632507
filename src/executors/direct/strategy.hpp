// How the direct executor would run an alignment, and whether it should.
#pragma once

#include "executors/direct/loop_nest.hpp"
#include "kernels/kernel.hpp"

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

  Slot larger_operand() const { return elements[slot_a] < elements[slot_b] ? slot_b : slot_a; }
};

DirectStrategy direct_strategy(const Alignment& alignment, const Kernel& kernel, DType dtype,
                               int threads);

/// Than packing, and for a sum also than streaming.
bool is_faster_direct(const Alignment& alignment, const Kernel& kernel,
                      const DirectStrategy& strategy);

}  // namespace symtensor::detail
