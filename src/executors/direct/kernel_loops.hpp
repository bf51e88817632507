// Which loops of a nest a call of the kernel runs, and as what.
#pragma once

#include "executors/direct/loop_nest.hpp"

namespace symtensor::detail {

/// It points into the nest. Where that has no loop for a part, one of extent 1 stands in.
struct KernelLoops {
  /// The operands that give the rows and the columns.
  Slot a, b;
  const Loop *rows, *columns, *repeat;
  /// Two inner loops.
  const Loop *depth, *passes;
  /// Whether vectors run along the depth, and not along the columns.
  bool dots;

  bool runs(const Loop* loop) const {
    return loop == rows || loop == columns || loop == repeat || loop == depth || loop == passes;
  }
  /// Whether the kernel can read its vectors where they are.
  bool is_in_place() const { return dots || columns->extent == 1 || columns->stride[b] == 1; }
};

/// Vectors run along C's fastest loop; or, if the nest is `summing`, along an operand's.
KernelLoops map_to_kernel(const LoopNest& nest, bool summing);

}  // namespace symtensor::detail
