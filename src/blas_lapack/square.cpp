// LAPACK sees a matrix in C order as its transpose, so it is given the transposed problem.
#include "blas_lapack/square.hpp"

#include <cmath>

#include "blas_lapack/call.hpp"
#include "support/interrupt.hpp"

namespace symtensor::detail {
namespace {

// LAPACK scales a matrix whose elements are near either end of the range, and some versions fail to
// scale the eigenvalues back. That of SciPy 1.13 may not converge from 1e40 on. This factor, a
// power of two, brings the matrix to where neither happens.
template <class T>
RealOf<T> factor_into_range(const std::vector<T>& a) {
  double largest = 0;
  for (const T x : a)
    largest = std::max<double>({largest, std::abs(std::real(x)), std::abs(std::imag(x))});
  if (largest == 0) return 1;
  constexpr int limit = std::min(std::numeric_limits<RealOf<T>>::max_exponent / 4, 64);
  const int exponent = std::ilogb(largest);
  return static_cast<RealOf<T>>(std::ldexp(1.0, std::clamp(exponent, -limit, limit) - exponent));
}

}  // namespace

template <class T>
SquareLapack<T>::SquareLapack()
    : getrf_(routine<T>("getrf")),
      getrs_(routine<T>("getrs")),
      gecon_(routine<T>("gecon")),
      geev_(routine<T>("geev")),
      gees_(routine<T>("gees")) {}

template <class T>
auto SquareLapack<T>::product(int n, const Matrix& a, const Matrix& b, FactorForm of_a) const
    -> Matrix {
  Matrix c(a.size());
  // A large product goes by panels of rows, between which it can be interrupted.
  const int panel = of_a == FactorForm::plain ? 1024 : n;
  for (int64_t first = 0; first < n; first += panel) {
    poll_interruption();
    this->multiply(std::min<int>(panel, n - first), n, n, &a[first * n], of_a, b.data(),
                   FactorForm::plain, &c[first * n]);
  }
  return c;
}

template <class T>
double SquareLapack<T>::divide(int n, Matrix a, Matrix& b) const {
  RealOf<T> norm = 0;
  for (int64_t i = 0; i < n; ++i) {
    RealOf<T> sum = 0;
    for (int64_t j = 0; j < n; ++j) sum += std::abs(a[i * n + j]);
    norm = std::max(norm, sum);
  }
  int info = 0;
  std::vector<int> pivots(n);
  if (n > 32) require_room_for_blas();
  call(getrf_, &n, &n, a.data(), &n, pivots.data(), &info);
  if (info != 0) return 0;

  RealOf<T> reciprocal = 0;
  std::vector<T> work(std::size_t{4} * n);
  std::vector<std::conditional_t<complex_type<T>, RealOf<T>, int>> more_work(std::size_t{2} * n);
  call(gecon_, "1", &n, a.data(), &n, &norm, &reciprocal, work.data(), more_work.data(), &info);
  if (info != 0 || !(reciprocal > 0)) reciprocal = 0;
  poll_interruption();
  call(getrs_, "N", &n, &n, a.data(), &n, pivots.data(), b.data(), &n, &info);
  require_success("getrs", info);
  return reciprocal;
}

template <class T>
void SquareLapack<T>::eig(int n, const T* a, T* d, T* v) const
  requires complex_type<T>
{
  int info = 0;
  Matrix copy(int64_t{n} * n), vectors(copy.size());
  transpose(n, n, a, copy.data());
  const RealOf<T> factor = factor_into_range(copy);
  for (T& x : copy) x *= factor;
  std::vector<RealOf<T>> reals(std::size_t{2} * n);
  with_workspace<T>(2.0 * n, [&](T* work, int* size) {
    call(geev_, "N", "V", &n, copy.data(), &n, d, v, &n, vectors.data(), &n, work, size,
         reals.data(), &info);
  });
  require_success("geev", info);
  for (int i = 0; i < n; ++i) d[i] /= factor;
  transpose(n, n, vectors.data(), v);
}

template <class T>
auto SquareLapack<T>::schur(int n, Matrix& a) const -> Matrix
  requires complex_type<T>
{
  int info = 0;
  int unused = 0;
  Matrix values(n), z(a.size());
  const RealOf<T> factor = factor_into_range(a);
  for (T& x : a) x *= factor;
  std::vector<RealOf<T>> reals(n);
  with_workspace<T>(2.0 * n, [&](T* work, int* size) {
    call(gees_, "V", "N", &unused, &n, a.data(), &n, &unused, values.data(), z.data(), &n, work,
         size, reals.data(), &unused, &info);
  });
  require_success("gees", info);
  for (T& x : a) x /= factor;
  return z;
}

template class SquareLapack<float>;
template class SquareLapack<double>;
template class SquareLapack<std::complex<float>>;
template class SquareLapack<std::complex<double>>;

}  // namespace symtensor::detail
