// How much of a matrix product each level of cache holds.
#pragma once

#include "kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

/// In elements. Blocks divide their side about evenly, rows and columns into whole register tiles.
struct Blocking {
  /// BLIS's kc, of the inner index: a panel of A stays in the L1 cache.
  int64_t depth;
  /// Of B, as BLIS's mc is of its A: its panels stay in L2.
  int64_t columns;
  /// Of A, as BLIS's nc is of its B: its panels wait in L3 while the blocks of B pass.
  int64_t rows;
  /// Rows of A that are packed at a time, and used at once.
  int64_t strip;
  /// Whether there is only one block of B, so that a strip of A is not needed again.
  bool single_use;
  /// Whether the operand is used so little that the kernel should read it in place, if it can.
  bool a_in_place, b_in_place;
  /// Whether a pass should prefetch what the next one packs.
  bool prefetches;

  int64_t elements_of_a() const { return (single_use ? strip : rows) * depth; }
  int64_t elements_of_b() const { return columns * depth; }
};

/// How the executor reaches a tensor.
struct TensorAccess {
  /// Whether its elements are closest along the inner index.
  bool along_inner = false;
  /// Whether it goes through a BlockTable, and so is never read or written in place.
  bool by_patches = false;
  /// Whether some of its blocks have a fermionic sign of -1.
  bool negates = false;

  bool must_be_packed() const { return by_patches || negates; }
};
struct Accesses {
  TensorAccess a, b, c;
};

Blocking choose_blocking(const Kernel& kernel, DType dtype, const Product& product,
                         const Accesses& access, int threads);

}  // namespace symtensor::detail
