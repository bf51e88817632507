// Each function once, as C++ calls it. tests/python/functions has the random tests against SciPy.
#include <algorithm>

#include "oracle.hpp"

namespace {

namespace st = symtensor;

class Toolbox : public testing::TestWithParam<st::DType> {
 protected:
  void expect_close(const st::Tensor& a, const st::Tensor& b) const {
    const bool is_single = GetParam() == st::DType::float32 || GetParam() == st::DType::complex64;
    EXPECT_LE(st::norm(a - b), (is_single ? 1e-4 : 1e-10) * std::max(st::norm(b), 1.0));
  }

  const st::Leg leg = st::Leg::from_charges(st::Group(0), {0, 1, 0, -1, 1, 0});
  const st::Tensor t = st::random({leg, leg, -leg}, 1, GetParam(), 1);
  const st::Tensor one = st::identity(leg, GetParam());
  const st::Tensor m = st::random({leg, -leg}, 0, GetParam(), 2) + 2.0 * one;
  const st::Tensor h = m + m.conj().transpose();
};

TEST_P(Toolbox, Decompositions) {
  const st::Svd both = st::svd(t, {0}, {}, {.absorb = st::Absorb::both});
  expect_close(st::tensordot(both.U, both.Vh, 1), t);
  expect_close(st::array(st::svdvals(t, {0})), st::array(both.values()));
  const st::Leg wide(st::Group(2), {{0, 40}, {1, 50}});
  const st::Tensor factor =
      st::random({wide, -st::Leg(st::Group(2), {{0, 1}, {1, 2}})}, 0, GetParam(), 3);
  const st::Tensor low = st::matmul(factor, factor.conj().transpose());
  for (const auto method : {st::SvdMethod::gram, st::SvdMethod::randomized}) {
    const st::Svd cut = st::svd(low, {0}, {.max_rank = 3}, {st::Absorb::left, method});
    expect_close(st::matmul(cut.U, cut.Vh), low);
  }
  const auto [L, Q] = st::lq(t, {0, 1}, {.positive = true});
  expect_close(st::tensordot(L, Q, 1), t);
  const auto [U, P] = st::polar(t, {0});
  expect_close(st::tensordot(U, P, 2), t);
  const st::Eig pairs = st::eig(m, {0});
  expect_close(st::matmul(m, pairs.V), st::scale(pairs.V, 1, pairs.values()));
  const st::TruncatedEigh cut = st::eigh(h, {0}, {.max_rank = 2});
  expect_close(st::matmul(h, cut.V), st::matmul(cut.V, cut.D));
  const st::Tensor null = st::null_space(t, {0});
  EXPECT_EQ(null.dense_shape(), (st::Shape{6, 6, 30}));
  EXPECT_LT(st::norm(st::tensordot(t, null, 2)), 1e-4);
}

TEST_P(Toolbox, MatrixFunctions) {
  expect_close(st::matmul(st::expm(m, {0}), st::expm(-m, {0})), one);
  for (const st::Tensor* a : {&m, &h}) {
    const st::Tensor root = st::sqrtm(*a, {0});
    expect_close(st::matmul(root, root), *a);
  }
  expect_close(st::matmul(st::inv(m, {0}), m), one);
  expect_close(st::pinv(m, {0}), st::inv(m, {0}));
  expect_close(st::tensordot(m, st::solve(m, t, {0}), 1), t);
  EXPECT_THROW(st::inv(st::ones({leg, -leg}), {0}), std::invalid_argument);
}

TEST_P(Toolbox, Solvers) {
  const auto apply = [&](const st::Tensor& x) { return st::tensordot(h, x, 1); };
  const st::Eigsh lowest = st::eigsh(apply, t, {.k = 2, .basis_size = 4});
  EXPECT_TRUE(lowest.converged);
  EXPECT_NEAR(lowest.values[1], std::ranges::min(st::eigvalsh(h, {0}).to_vector<double>()), 1e-3);
  EXPECT_FALSE(st::eigsh(apply, t, {.max_steps = 2}).converged);
  const st::Scalar time(0, -0.7);
  expect_close(st::expm_multiply(apply, t, time).state,
               st::tensordot(st::expm(time * h, {0}), t, 1));
}

TEST_P(Toolbox, PartsAndJoins) {
  const st::Tensor front = st::take(t, {0, 1, 2, 3}, 1);
  const st::Tensor back = st::compress(t, {false, false, false, false, true, true}, 1);
  expect_close(st::concatenate({front, back}, 1), t);
  const st::Tensor twice = st::direct_sum({m, h}, {0, 1});
  EXPECT_EQ(st::element(twice, {6, 8}), st::element(h, {0, 2}));
  EXPECT_EQ(st::element(twice, {0, 8}), 0.0);
  expect_close(st::take(st::take(st::grid({{one, m}, {{}, h}}), 0, 0), -1, 0), m);
  expect_close(st::reshape(st::reshape(t, {-1, 6}), {6, 6, 6}), t);
  EXPECT_EQ(st::element(st::reshape(t, {-1}), {6 * 6 * 4 + 2}), st::element(t, {4, 0, 2}));
  expect_close(st::squeeze(st::expand_dims(t, 1, st::Leg(t.group(), {{1, 1}}, -1)), 1), t);
  EXPECT_EQ(st::infer_total(t.to_dense(), t.legs()), t.total());

  st::Tensor copy = t;
  st::set_element(copy, {4, 0, 2}, 3);
  EXPECT_EQ(st::element(copy, {-2, 0, 2}), 3.0);
  EXPECT_THROW(st::set_element(copy, {0, 0, 0}, 3), std::invalid_argument);
  EXPECT_THROW(st::element(copy, {6, 0, 0}), std::out_of_range);
}

INSTANTIATE_TEST_SUITE_P(Types, Toolbox,
                         testing::Values(st::DType::float32, st::DType::float64,
                                         st::DType::complex64, st::DType::complex128));

}  // namespace
