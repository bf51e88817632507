#include "blas_lapack/blas.hpp"

#include <string>
#include <vector>

#include "blas_lapack/call.hpp"
#include "blas_lapack/openblas.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "tensor/element.hpp"

namespace symtensor::detail {
namespace {

template <class T>
void run_gemms(std::span<const GemmGroup> groups) {
  std::vector<char> transpose_a, transpose_b;
  std::vector<int> m, n, k, lda, ldb, sizes;
  std::vector<T*> a, b, c;
  for (const GemmGroup& group : groups) {
    transpose_a.push_back(group.transpose_a ? 'T' : 'N');
    transpose_b.push_back(group.transpose_b ? 'T' : 'N');
    m.push_back(group.m);
    n.push_back(group.n);
    k.push_back(group.k);
    lda.push_back(group.transpose_a ? group.k : group.m);
    ldb.push_back(group.transpose_b ? group.n : group.k);
    sizes.push_back(group.count);
    for (int64_t i = 0; i < group.count; ++i) {
      a.push_back(static_cast<T*>(group.a) + i * group.m * group.k);
      b.push_back(static_cast<T*>(group.b) + i * group.k * group.n);
      c.push_back(static_cast<T*>(group.c) + i * group.m * group.n);
    }
  }
  std::vector<T> ones(groups.size(), T(1));
  std::vector<T> zeros(groups.size());
  const BlasCallers caller(1);
  require_room_for_blas();
  if (void* batched = has_batched_gemm() ? routine<T>("gemm_batch") : nullptr) {
    int total = count(groups);
    return call(batched, transpose_a.data(), transpose_b.data(), m.data(), n.data(), k.data(),
                ones.data(), a.data(), lda.data(), b.data(), ldb.data(), zeros.data(), c.data(),
                m.data(), &total, sizes.data());
  }
  void* gemm = routine<T>("gemm");
  for (std::size_t g = 0, matrix = 0; g < groups.size(); ++g) {
    for (int i = 0; i < sizes[g]; ++i, ++matrix) {
      poll_interruption();
      call(gemm, &transpose_a[g], &transpose_b[g], &m[g], &n[g], &k[g], &ones[g], a[matrix],
           &lda[g], b[matrix], &ldb[g], &zeros[g], c[matrix], &m[g]);
    }
  }
}

}  // namespace

// That of OpenBLAS crashes in versions 0.3.31 to 0.3.34.
bool has_batched_gemm() { return routine<double>("gemm_batch") != nullptr && !is_openblas(); }

void require_blas() {
  if (routine<double>("gemm") == nullptr) {
    fail("this build has no BLAS; install one (Debian: libopenblas-dev) and build again");
  }
}

void gemm_batch(DType dtype, std::span<const GemmGroup> groups) {
  if (groups.empty()) return;
  with_type(dtype, [&]<class T>(T) { run_gemms<T>(groups); });
}

}  // namespace symtensor::detail
