// Decompositions of dense matrices in C order, without gaps.
//
// LAPACK sees such a matrix as its transpose. So it is given the transposed problem, and its
// results, read in C order, are ours.
#pragma once

#include "tensor/element.hpp"

namespace symtensor::detail {

template <class T>
T conjugate(T x) {
  if constexpr (complex_type<T>) return std::conj(x);
  return x;
}

/// Construct it on the calling thread; any thread may then use it. Below, k = min(m, n).
template <class T>
struct Lapack {
  /// Throws if there is no LAPACK.
  Lapack();

  /// a (m x n) = u (m x k) diag(s) vh (k x n). Falls back on gesvd if gesdd does not converge.
  void svd(int m, int n, const T* a, T* u, RealOf<T>* s, T* vh) const;
  /// a (m x n) = q (m x k) r (k x n).
  void qr(int m, int n, const T* a, T* q, T* r) const;
  /// a (n x n) = v diag(d) v^H.
  void eigh(int n, const T* a, RealOf<T>* d, T* v) const;

  void* gesdd;
  void* gesvd;
  void* gelqf;
  void* unglq;
  void* heevd;
};

/// While one lives, BLAS runs each call on one thread, so that ours can share out the calls.
/// OpenBLAS with its own threads has to be told; MKL sees OpenMP's region by itself.
class SerialBlas {
 public:
  SerialBlas();
  SerialBlas(const SerialBlas&) = delete;
  SerialBlas& operator=(const SerialBlas&) = delete;
  ~SerialBlas();
};

}  // namespace symtensor::detail
