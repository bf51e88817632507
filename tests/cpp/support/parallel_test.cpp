// Calls from the user's own threads.
#include <omp.h>

#include <thread>

#include "oracle.hpp"

namespace {

namespace st = symtensor;

class Threads : public testing::Test {
 protected:
  // Large enough for the library to want threads of its own.
  bool contracts_rightly(int factor) const {
    const st::Tensor result =
        st::einsum("ijab,klab->ijkl", tensor, tensor.conj(), {.alpha = 1.0 * factor});
    if (factor % 3 == 0) st::clear_cache();
    return st::allclose(result, 1.0 * factor * expected, 1e-13, 0);
  }

  const st::Leg leg{st::Group(2), {{0, 9}, {1, 8}}};
  const st::Tensor tensor = st::random({leg, leg, -leg, -leg}, 0, st::DType::complex128, 1);
  const st::Tensor expected = st::einsum("ijab,klab->ijkl", tensor, tensor.conj());
};

TEST_F(Threads, InsideAnOpenMpRegion) {
  int right = 0;
#pragma omp parallel for num_threads(3) reduction(+ : right)
  for (int factor = 1; factor <= 12; ++factor) {
    right += st::num_threads() == 1 && contracts_rightly(factor) ? 1 : 0;
  }
  EXPECT_EQ(right, 12);
}

TEST_F(Threads, FromSeveralThreadsAtOnce) {
  std::vector<std::jthread> threads;
  for (int factor = 1; factor <= 6; ++factor) {
    threads.emplace_back([this, factor] { EXPECT_TRUE(contracts_rightly(factor)); });
  }
}

}  // namespace
