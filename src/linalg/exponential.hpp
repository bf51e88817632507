// The exponential of one dense matrix.
#pragma once

#include <array>
#include <cmath>
#include <vector>

#include "blas_lapack/square.hpp"
#include "support/message.hpp"

namespace symtensor::detail {

/// Scaling and squaring, with the Pade approximant of degree 13: Higham, SIAM J. Matrix Anal. Appl.
/// 26, 1179 (2005).
template <class T>
std::vector<T> dense_expm(const SquareLapack<T>& lapack, int n, std::vector<T> a) {
  using Real = RealOf<T>;
  constexpr int degree = 13;
  constexpr double largest_norm = 5.37;  // Up to which the approximant has double precision.
  double norm = 0;
  for (int64_t i = 0; i < n; ++i) {
    double sum = 0;
    for (int64_t j = 0; j < n; ++j) sum += std::abs(a[i * n + j]);
    norm = std::max(norm, sum);
  }
  if (!std::isfinite(norm)) fail("the result overflows ", dtype_of<T>);
  const int squarings = norm > largest_norm ? std::ilogb(norm / largest_norm) + 1 : 0;
  for (T& x : a) x *= static_cast<Real>(std::ldexp(1.0, -squarings));

  std::array<double, degree + 1> c = {1};
  for (int j = 0; j < degree; ++j) c[j + 1] = c[j] * (degree - j) / ((2 * degree - j) * (j + 1));
  const std::vector<T> a2 = lapack.product(n, a, a);
  const std::vector<T> a4 = lapack.product(n, a2, a2);
  const std::vector<T> a6 = lapack.product(n, a4, a2);
  // c[j] + c[j + 2] a^2 + ... + c[j + 12] a^12
  const auto series = [&](int j) {
    const auto three_terms = [&](int first, std::size_t i) {
      return Real(c[first]) * a2[i] + Real(c[first + 2]) * a4[i] + Real(c[first + 4]) * a6[i];
    };
    std::vector<T> sum(a.size());
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] = three_terms(j + 8, i);
    sum = lapack.product(n, a6, sum);
    for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += three_terms(j + 2, i);
    for (int64_t i = 0; i < n; ++i) sum[i * n + i] += Real(c[j]);
    return sum;
  };
  const std::vector<T> odd = lapack.product(n, a, series(1));
  std::vector<T> result = series(0);
  std::vector<T> denominator = result;
  for (std::size_t i = 0; i < odd.size(); ++i) {
    result[i] += odd[i];
    denominator[i] -= odd[i];
  }
  lapack.divide(n, std::move(denominator), result);
  for (int i = 0; i < squarings; ++i) result = lapack.product(n, result, result);
  return result;
}

}  // namespace symtensor::detail
