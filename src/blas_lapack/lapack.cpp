#include "blas_lapack/lapack.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <vector>

#include "blas_lapack/call.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

// The least workspaces, from LAPACK's sources. A matrix that is far from square is first reduced by
// QR, which takes one more square.
double gesdd_work(double m, double n, bool complex) {
  const double k = std::min(m, n);
  const bool oblong = std::max(m, n) >= std::floor(k * 11 / 6);
  if (complex) return oblong ? k * k + 3 * k : 2 * k + std::max(m, n);
  return (oblong ? 4 : 3) * k * k + 7 * k;
}
double gesdd_reals(double m, double n) {
  const double k = std::min(m, n);
  const bool oblong = std::max(m, n) >= std::floor(k * 17 / 9);
  return std::max(5 * k * k + 5 * k, oblong ? 0 : k * (2 * std::max(m, n) + 2 * k + 1));
}
double syevd_work(double n) { return 1 + 6 * n + 2 * n * n; }

}  // namespace

void require_lapack_takes(Factorization which, DType dtype, int64_t m, int64_t n) {
  const auto rows = static_cast<double>(m);
  const auto columns = static_cast<double>(n);
  double workspace = 0;
  if (which == Factorization::eigh) workspace = syevd_work(rows);
  if (which == Factorization::svd) {
    workspace = is_complex(dtype) ? gesdd_reals(rows, columns) : gesdd_work(rows, columns, false);
  }
  if (std::max({workspace, rows, columns}) <= largest_int) return;
  fail("a sector of shape (", m, ", ", n, ") is too large for LAPACK's 32-bit sizes");
}

template <class T>
Lapack<T>::Lapack()
    : gemm(routine<T>("gemm")),
      gesdd(routine<T>("gesdd")),
      gesvd(routine<T>("gesvd")),
      geqrf(routine<T>("geqrf")),
      ungqr(routine<T>(complex_type<T> ? "ungqr" : "orgqr")),
      potrf(routine<T>("potrf")),
      trsm(routine<T>("trsm")),
      heevd(routine<T>(complex_type<T> ? "heevd" : "syevd")) {
  require_lapack(gesdd);
}

template <class T>
void Lapack<T>::svd(int m, int n, const T* a, T* u, RealOf<T>* s, T* vh) const {
  int k = std::min(m, n);
  if (m >= int64_t{2} * n) {  // LAPACK reduces what it sees as tall up to twice as fast.
    std::vector<T> wide(int64_t{m} * n), left(int64_t{n} * n),
        right(u == nullptr ? 0 : wide.size());
    transpose(m, n, a, wide.data());
    if (u == nullptr) return svd(n, m, wide.data(), nullptr, s, nullptr);
    svd(n, m, wide.data(), left.data(), s, right.data());
    transpose(n, m, right.data(), u);
    return transpose(n, n, left.data(), vh);
  }
  int info = 0;
  std::vector<T> copy(a, a + int64_t{m} * n);
  const char* job = u == nullptr ? "N" : "S";
  std::vector<int> integers(std::size_t{8} * k);
  std::vector<RealOf<T>> reals(
      complex_type<T> ? int64_t{k} * (int64_t{2} * std::max(m, n) + 5 * k + 7) : 0);
  with_workspace<T>(gesdd_work(m, n, complex_type<T>), [&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(gesdd, job, &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, reals.data(),
           integers.data(), &info);
    } else {
      call(gesdd, job, &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, integers.data(),
           &info);
    }
  });
  // Some versions report success and return NaN.
  const auto is_finite = [](auto x) { return std::isfinite(std::real(x) + std::imag(x)); };
  if (info == 0 && u == nullptr && std::all_of(s, s + k, is_finite)) return;
  if (info == 0 && u != nullptr && std::all_of(u, u + int64_t{m} * k, is_finite) &&
      std::all_of(vh, vh + int64_t{k} * n, is_finite)) {
    return;
  }

  std::copy_n(a, copy.size(), copy.begin());
  with_workspace<T>(5.0 * k + std::max(m, n), [&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(gesvd, job, job, &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, reals.data(),
           &info);
    } else {
      call(gesvd, job, job, &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, &info);
    }
  });
  require_success("gesvd", info);
}

template <class T>
void Lapack<T>::lq(int m, int n, const T* a, T* l, T* q, bool positive) const {
  int k = std::min(m, n);
  int info = 0;
  std::vector<T> copy(a, a + int64_t{m} * n);
  std::vector<T> reflectors(k);
  with_workspace<T>(m, [&](T* work, int* size) {
    call(geqrf, &n, &m, copy.data(), &n, reflectors.data(), work, size, &info);
  });
  require_success("geqrf", info);
  std::copy_n(copy.begin(), int64_t{k} * n, q);
  with_workspace<T>(k, [&](T* work, int* size) {
    call(ungqr, &n, &k, &k, q, &n, reflectors.data(), work, size, &info);
  });
  require_success("ungqr", info);
  // LAPACK's diagonal is real.
  const auto flips = [&](int64_t j) { return positive && std::real(copy[j * n + j]) < 0; };
  for (int64_t i = 0; i < m; ++i) {
    for (int64_t j = 0; j < k; ++j) {
      l[i * k + j] = j > i ? T{} : flips(j) ? -copy[i * n + j] : copy[i * n + j];
    }
    if (i < k && flips(i)) std::transform(q + i * n, q + (i + 1) * n, q + i * n, std::negate());
  }
}

template <class T>
void Lapack<T>::qr(int m, int n, const T* a, T* q, T* r, bool positive) const {
  const int64_t k = std::min(m, n);
  std::vector<T> transposed(int64_t{m} * n), lower(n * k), rows(k * m);
  transpose(m, n, a, transposed.data());
  lq(n, m, transposed.data(), lower.data(), rows.data(), positive);
  transpose(n, k, lower.data(), r);
  transpose(k, m, rows.data(), q);
}

template <class T>
bool Lapack<T>::cholesky_lq(int m, int n, T* a) const {
  int info = 0;
  const T one = 1;
  std::vector<T> gram(int64_t{m} * m);
  multiply(m, m, n, a, FactorForm::plain, a, FactorForm::adjoint, gram.data());
  call(potrf, "U", &m, gram.data(), &m, &info);
  if (info == 0) call(trsm, "R", "U", "N", "N", &n, &m, &one, gram.data(), &m, a, &n);
  return info == 0;
}

template <class T>
void Lapack<T>::multiply(int m, int n, int k, const T* a, FactorForm of_a, const T* b,
                         FactorForm of_b, T* c) const {
  const T one = 1;
  const T zero = 0;
  const bool is_a_plain = of_a == FactorForm::plain;
  const bool is_b_plain = of_b == FactorForm::plain;
  if (int64_t{m} * n > 1024) require_room_for_blas();
  call(gemm, is_b_plain ? "N" : "C", is_a_plain ? "N" : "C", &n, &m, &k, &one, b,
       is_b_plain ? &n : &k, a, is_a_plain ? &k : &m, &zero, c, &n);
}

template <class T>
void Lapack<T>::eigh(int n, const T* a, RealOf<T>* d, T* v) const {
  int info = 0;
  std::vector<T> copy(a, a + int64_t{n} * n);
  const char* job = v == nullptr ? "N" : "V";
  int integer_count = 3 + 5 * n;
  int real_count = complex_type<T> ? static_cast<int>(syevd_work(n)) : 0;
  std::vector<int> integers(integer_count);
  std::vector<RealOf<T>> reals(real_count);
  with_workspace<T>(complex_type<T> ? n * (2.0 + n) : syevd_work(n), [&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(heevd, job, "L", &n, copy.data(), &n, d, work, size, reals.data(), &real_count,
           integers.data(), &integer_count, &info);
    } else {
      call(heevd, job, "L", &n, copy.data(), &n, d, work, size, integers.data(), &integer_count,
           &info);
    }
  });
  require_success("heevd", info);
  if (v == nullptr) return;
  // The transpose of a Hermitian matrix is its conjugate, and so are the eigenvectors.
  for (int64_t i = 0; i < n; ++i) {
    for (int64_t j = 0; j < n; ++j) v[i * n + j] = conjugate(copy[j * n + i]);
  }
}

template struct Lapack<float>;
template struct Lapack<double>;
template struct Lapack<std::complex<float>>;
template struct Lapack<std::complex<double>>;

}  // namespace symtensor::detail
