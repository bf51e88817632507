// Decompositions of dense matrices in C order, without gaps.
//
// LAPACK sees such a matrix as its transpose. So it is given the transposed problem, and its
// results, read in C order, are ours.
#pragma once

#include <algorithm>

#include "tensor/element.hpp"

namespace symtensor::detail {

template <class T>
T conjugate(T x) {
  if constexpr (complex_type<T>) return std::conj(x);
  return x;
}

/// b (n x m) = a (m x n) transposed, in strips that stay in the cache.
template <class T>
void transpose(int64_t m, int64_t n, const T* a, T* b) {
  constexpr int64_t strip = 16;
  for (int64_t first = 0; first < m; first += strip) {
    for (int64_t j = 0; j < n; ++j) {
      for (int64_t i = first; i < std::min(m, first + strip); ++i) b[j * m + i] = a[i * n + j];
    }
  }
}

/// How a factor enters a product.
enum class FactorForm : std::uint8_t { plain, adjoint };

enum class Factorization : std::uint8_t { svd, qr, eigh, lu };

/// Throws if a side of the matrix, or the size of the workspace, is past LAPACK's 32-bit integers.
void require_lapack_takes(Factorization which, DType dtype, int64_t m, int64_t n);

/// Construct it on the calling thread; any thread may then use it. Below, k = min(m, n).
template <class T>
struct Lapack {
  /// Throws if there is no LAPACK.
  Lapack();

  /// a (m x n) = u (m x k) diag(s) vh (k x n). Falls back on gesvd if gesdd does not converge.
  /// With null for u and vh, it computes the values alone.
  void svd(int m, int n, const T* a, T* u, RealOf<T>* s, T* vh) const;
  /// a (m x n) = l (m x k) q (k x n). With `positive`, the diagonal of l is real and not negative.
  void lq(int m, int n, const T* a, T* l, T* q, bool positive) const;
  /// a (m x n) = q (m x k) r (k x n), likewise.
  void qr(int m, int n, const T* a, T* q, T* r, bool positive) const;
  /// Replaces a (m x n) by the q of `lq`, at the speed of a product. Its rows may differ in length,
  /// but must be nearly orthogonal. Returns false, and leaves it, if they are dependent.
  bool cholesky_lq(int m, int n, T* a) const;
  /// a (n x n) = v diag(d) v^H. v may be null.
  void eigh(int n, const T* a, RealOf<T>* d, T* v) const;

  /// c (m x n) = a b, with k terms in each sum. The sizes are those of the factors' forms.
  void multiply(int m, int n, int k, const T* a, FactorForm of_a, const T* b, FactorForm of_b,
                T* c) const;

  void* gemm;
  void* gesdd;
  void* gesvd;
  void* geqrf;
  void* ungqr;
  void* potrf;
  void* trsm;
  void* heevd;
};

}  // namespace symtensor::detail
