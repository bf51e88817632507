// tests/python/functions/test_linalg.py has the random tests against NumPy.
#include "oracle.hpp"

namespace {

namespace st = symtensor;

class Linalg : public testing::Test {
 protected:
  const st::Leg leg = st::Leg(st::Group(0), {{0, 2}, {1, 2}});
  const st::Tensor t = st::random({-leg, leg, -leg}, 0, st::DType::complex128, 1);
};

TEST_F(Linalg, FactorsMultiplyBack) {
  const auto [U, S, Vh, discarded_weight] = st::svd(t, {2, 0});
  EXPECT_TRUE(st::allclose(st::einsum("kim,mn,nj->ijk", U, S, Vh), t, 0, 1e-13));
  EXPECT_EQ(discarded_weight, 0);
  const auto [Q, R] = st::qr(t, {0, 1});
  EXPECT_TRUE(st::allclose(st::einsum("ijm,mk->ijk", Q, R), t, 0, 1e-13));
  const st::Tensor h = st::einsum("ijk,lmk->ijlm", t, t.conj());
  const auto [D, V] = st::eigh(h, {0, 1});
  EXPECT_TRUE(st::allclose(st::einsum("ijx,xy,lmy->ijlm", V, D, V.conj()), h, 0, 1e-12));
}

TEST_F(Linalg, TheDiscardedWeightIsWhatTruncationLoses) {
  const auto [U, S, Vh, discarded_weight] = st::svd(t, {0, 1}, {.max_rank = 2});
  EXPECT_EQ(S.legs()[0].size(), 2);
  const double error = st::norm(st::einsum("ijm,mn,nk->ijk", U, S, Vh) - t) / st::norm(t);
  EXPECT_NEAR(discarded_weight, error * error, 1e-13);
  EXPECT_GT(discarded_weight, 1e-3);
}

}  // namespace
