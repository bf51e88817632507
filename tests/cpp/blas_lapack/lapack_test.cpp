#include "blas_lapack/lapack.hpp"

#include <gtest/gtest.h>

#include <array>

namespace {

namespace st = symtensor;

// Spoils its input, as the real one does, and does not converge.
void failing_gesdd(const char* /*job*/, const int* /*m*/, const int* /*n*/, double* a,
                   const int* /*lda*/, double* /*s*/, double* /*u*/, const int* /*ldu*/,
                   double* /*vt*/, const int* /*ldvt*/, double* work, const int* /*size*/,
                   int* /*integers*/, int* info, std::size_t /*unused*/, std::size_t /*unused*/) {
  a[0] = 99;
  work[0] = 1;
  *info = 1;
}

TEST(Lapack, FallsBackOnGesvd) {
  st::detail::Lapack<double> lapack;
  lapack.gesdd = reinterpret_cast<void*>(failing_gesdd);
  const std::array<double, 6> a = {0, 3, 0, 4, 0, 0};
  std::array<double, 4> u = {};
  std::array<double, 2> s = {};
  std::array<double, 6> vh = {};
  lapack.svd(2, 3, a.data(), u.data(), s.data(), vh.data());
  EXPECT_DOUBLE_EQ(s[0], 4);
  EXPECT_DOUBLE_EQ(s[1], 3);
  EXPECT_DOUBLE_EQ(u[2] * s[0] * vh[0], 4);
}

}  // namespace
