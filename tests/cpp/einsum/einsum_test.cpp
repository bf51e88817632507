#include <omp.h>

#include <algorithm>
#include <array>
#include <sstream>
#include <thread>

#include "oracle.hpp"

namespace {

namespace st = symtensor;
using oracle::matches;

constexpr std::array dtypes = {st::DType::float32, st::DType::float64, st::DType::complex64,
                               st::DType::complex128};

std::vector<st::Backend> backends() {
  if (st::blas_library() == "none") return {st::Backend::native};
  return {st::Backend::native, st::Backend::blas};
}

void check_random_contraction(std::mt19937& rng, const oracle::World& world, int s, int t, int v) {
  const std::string left = std::string("abc").substr(0, s);
  const std::string right = std::string("xyz").substr(0, t);
  const std::string summed = std::string("klm").substr(0, v);
  const bool equal = rng() % 2 == 0;
  const bool alike = rng() % 2 == 0;
  oracle::Axes axes;
  std::map<char, bool> positive;
  const std::string all = left + right + summed;
  for (const char index : all) {
    axes[index] = oracle::random_axis(rng, world, equal);
    positive[index] = rng() % 2 == 0;
  }
  std::array terms = {left + summed, summed + right, left + right};
  for (std::string& term : terms) std::ranges::shuffle(term, rng);
  const auto sample = [&](const std::string& term, bool flip) {
    std::string signs;
    for (const char index : term) signs += positive[index] != flip ? '+' : '-';
    return oracle::random_sample(rng, world, axes, term, signs, dtypes[rng() % 4]);
  };
  const oracle::Sample a = sample(terms[0], false);
  const oracle::Sample b = sample(terms[1], !alike);
  const std::string subscripts = terms[0] + "," + terms[1] + "->" + terms[2];
  SCOPED_TRACE(testing::Message() << subscripts << "\n" << a.tensor << "\n" << b.tensor);

  for (const st::Backend backend : backends()) {
    oracle::Values expected = oracle::contract(subscripts, axes, a.dense, b.dense);
    const st::Tensor c = st::einsum(subscripts, a.tensor, b.tensor, {.backend = backend});
    EXPECT_EQ(c.dtype(), st::promote(a.tensor.dtype(), b.tensor.dtype()));
    ASSERT_TRUE(matches(c, expected));

    st::Tensor out = st::random(c.legs(), c.total(), st::DType::complex128, 1);
    const oracle::Values before = oracle::dense_of(out);
    const st::Scalar alpha = {0.5, 2};
    const st::Scalar beta = -3;
    st::einsum(subscripts, a.tensor, b.tensor,
               {.out = &out, .alpha = alpha, .beta = beta, .backend = backend});
    for (std::size_t i = 0; i < before.size(); ++i) {
      expected[i] = alpha * expected[i] + beta * before[i];
    }
    ASSERT_TRUE(matches(out, expected));
  }
}

class EveryGroup : public testing::TestWithParam<oracle::World> {};

TEST_P(EveryGroup, MatchesTheDenseLoopForEveryStv) {
  std::mt19937 rng(GetParam().moduli.size() * 100 + GetParam().moduli[0]);
  for (int stv = 0; stv < 64; ++stv) {
    const int s = stv / 16;
    const int t = stv / 4 % 4;
    const int v = stv % 4;
    for (int repeat = 0; repeat < 3 && s + t + v <= 7; ++repeat) {
      check_random_contraction(rng, GetParam(), s, t, v);
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Einsum, EveryGroup,
                         testing::Values(oracle::World{{2}}, oracle::World{{3}}, oracle::World{{5}},
                                         oracle::World{{2, 3}}, oracle::World{{0}},
                                         oracle::World{{0, 2}}, oracle::World{{3, 2}, true}));

class Einsum : public testing::Test {
 protected:
  const st::Leg leg = st::Leg(st::Group(0), {{-1, 30}, {0, 50}, {1, 40}});
  const st::Tensor a = st::random({leg, leg, -leg}, 0, st::DType::complex128, 1);
  const st::Tensor m = st::random({leg, -leg}, 0, st::DType::float64, 2);
};

TEST_F(Einsum, ManyOperandsEqualPairsInAnyOrder) {
  const st::Tensor pairs = st::einsum("ijl,lm->ijm", st::einsum("ijk,kl->ijl", a, m), m);
  EXPECT_TRUE(st::allclose(st::einsum("ijk,kl,lm->ijm", a, m, m), pairs, 1e-12, 0));
  EXPECT_TRUE(st::allclose(st::einsum("ijk,kl,lm", {a, m, m}, {.optimize = {{0, 1}, {0, 1}}}),
                           pairs, 1e-12, 0));
  EXPECT_EQ(st::explain("ijk,kl,lm", a, m, m).path, (st::Path{{1, 2}, {0, 1}}));
}

TEST_F(Einsum, OtherSpellingsOfAProduct) {
  const st::Tensor product = st::einsum("ijk,kl->ijl", a, m);
  EXPECT_TRUE(st::allclose(st::einsum(st::subscripts({{0, 1, 2}, {2, 70}}), a, m), product, 0, 0));
  EXPECT_TRUE(st::allclose(st::tensordot(a, m, 1), product, 0, 0));
  EXPECT_TRUE(st::allclose(st::tensordot(a, m.transpose(), {-1}, {1}), product, 1e-12, 0));
  EXPECT_TRUE(st::allclose(st::matmul(a, m), product, 0, 0));
  EXPECT_NEAR(st::vdot(a, a).real() / (st::norm(a) * st::norm(a)), 1, 1e-12);
}

TEST_F(Einsum, OneOperand) {
  double trace = 0;
  const st::Array dense = m.to_dense();
  for (int i = 0; i < leg.size(); ++i) trace += dense.get<double>(i, i);
  EXPECT_NEAR(st::einsum("ii", m).item().real(), trace, 1e-11);
  EXPECT_TRUE(st::einsum("ij->i", m).group().is_trivial());
  EXPECT_TRUE(st::allclose(st::einsum("ijk->kij", a), a.transpose({2, 0, 1}), 0, 0));
}

TEST_F(Einsum, ExplainsItself) {
  const st::Explanation explanation = st::explain("ij,jk->ik", m, m);
  EXPECT_EQ(explanation.flops, 2.0 * (30 * 30 * 30 + 50 * 50 * 50 + 40 * 40 * 40));
  EXPECT_EQ(explanation.dense_flops, 2.0 * 120 * 120 * 120);
  EXPECT_NE((std::ostringstream() << explanation).str().find("50 x 50 x 50"), std::string::npos);
}

TEST_F(Einsum, GivesTheSameBitsFromManyThreadsAtOnce) {
  const auto contract = [&] { return st::einsum("ijk,kl->lji", a.conj(), m); };
  const st::Tensor expected = contract();
  st::clear_cache();
  std::array<bool, 4> same = {};
  {
    std::vector<std::jthread> threads;
    threads.reserve(same.size());
    for (bool& one : same) {
      threads.emplace_back([&] { one = st::allclose(contract(), expected, 0, 0); });
    }
  }
  EXPECT_EQ(same, (std::array{true, true, true, true}));
}

TEST_F(Einsum, StaysOnItsThreadInsideAParallelRegion) {
  const st::Tensor expected = st::einsum("ijk,kl->ijl", a, m);
  int right = 0;
#pragma omp parallel num_threads(2) reduction(+ : right)
  right +=
      st::num_threads() == 1 && st::allclose(st::einsum("ijk,kl->ijl", a, m), expected, 1e-13, 0)
          ? 1
          : 0;
  EXPECT_EQ(right, 2);
}

}  // namespace
