// Typed calls of BLAS. All matrices are column-major, without gaps.
#pragma once

#include <span>

#include "symtensor/dtype.hpp"

namespace symtensor::detail {

/// Throws, and says how to get one, if there is no BLAS.
void require_blas();

/// `count` products C = op(A) op(B) of one shape, whose matrices follow one another.
struct GemmGroup {
  bool transpose_a, transpose_b;
  int m, n, k, count;
  void* a;
  void* b;
  void* c;
};

/// Whether the library has a `?gemm_batch` that works, as MKL does.
bool has_batched_gemm();

/// One call of that, or else one `?gemm` each.
void gemm_batch(DType dtype, std::span<const GemmGroup> groups);

}  // namespace symtensor::detail
