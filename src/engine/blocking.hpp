// How much of a matrix product each level of cache holds.
#pragma once

#include "engine/kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

/// In elements. Each is a whole number of register tiles, and divides its side about evenly.
struct Blocking {
  /// Of the inner index: a panel of A stays in the L1 cache.
  int64_t depth;
  /// Of B: its panels stay in L2.
  int64_t columns;
  /// Of A: its panels wait in L3 while the blocks of B pass.
  int64_t rows;
  /// Rows of A that are packed at a time, and used at once.
  int64_t strip;
  /// Whether there is only one block of B, so that a strip of A is not needed again.
  bool single_use;

  int64_t elements_of_a() const { return (single_use ? strip : rows) * depth; }
  int64_t elements_of_b() const { return columns * depth; }
};

Blocking choose_blocking(const Kernel& kernel, DType dtype, const Product& product, int threads);

}  // namespace symtensor::detail
