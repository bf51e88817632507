#include "oracle.hpp"

namespace {

namespace st = symtensor;
using oracle::matches;

class Algebra : public testing::Test {
 protected:
  // `operation` of the dense forms, wherever `a` is not zero: its values never are, where allowed.
  template <class Operation>
  oracle::Values expected(const Operation& operation) const {
    oracle::Values values = oracle::dense_of(a);
    const oracle::Values others = oracle::dense_of(b);
    for (std::size_t i = 0; i < values.size(); ++i) {
      if (values[i] != 0.0) values[i] = operation(values[i], others[i]);
    }
    return values;
  }

  const st::Leg x = st::Leg(st::Group(0), {{-1, 20}, {0, 31}, {1, 17}});
  const st::Leg y = st::Leg(st::Group(0), {{0, 40}, {1, 23}});
  const st::Tensor a = st::random({x, y, -x}, 0, st::DType::complex128, 1) + 1.0;
  const st::Tensor b =
      (st::random({-x, x, y}, 0, st::DType::float32, 2) + 1.0).transpose({1, 2, 0});
};

TEST_F(Algebra, ArithmeticActsOnTheAllowedBlocks) {
  EXPECT_TRUE(matches(a + b, expected(std::plus())));
  EXPECT_TRUE(matches(a - b, expected(std::minus())));
  EXPECT_TRUE(matches(a * b, expected(std::multiplies())));
  EXPECT_TRUE(matches(b / a, expected([](auto p, auto q) { return q / p; })));
  EXPECT_TRUE(matches(2.0 / a - 1.0, expected([](auto p, auto) { return 2.0 / p - 1.0; })));
}

TEST_F(Algebra, InPlace) {
  st::Tensor c = a;
  c *= b;
  c -= a.conj();
  c /= st::Scalar(0, 2);
  st::add_scaled(c, 3.0, b);
  EXPECT_TRUE(matches(c, expected([](auto p, auto q) {
                        return (p * q - std::conj(p)) / st::Scalar(0, 2) + 3.0 * q;
                      })));
}

TEST_F(Algebra, AddingATransposeOfItselfReadsTheOldValues) {
  st::Tensor m = st::random({x, -x});
  const st::Tensor sum = m + m.transpose();
  m += m.transpose();
  EXPECT_TRUE(st::allclose(m, sum, 0, 0));
}

TEST_F(Algebra, FusingKeepsAContractionAndSplittingUndoesIt) {
  const st::Tensor fused = st::fuse(a, {0, 1});
  EXPECT_EQ(fused.legs()[0], st::fuse({x, y}));
  EXPECT_TRUE(st::allclose(st::einsum("fk,fl->kl", fused, st::fuse(b, {0, 1})),
                           st::einsum("ijk,ijl->kl", a, b), 1e-12, 0));
  EXPECT_TRUE(st::allclose(st::split(fused, 0, {x, y}), a, 0, 0));
}

TEST_F(Algebra, PaddingGivesThePapersForm) {
  const st::Tensor padded = st::pad(a);
  EXPECT_EQ(padded.array().shape(), (st::Shape{3, 2, 31, 40, 31}));
  EXPECT_NEAR(st::norm(padded), st::norm(a), 1e-10);
  EXPECT_TRUE(st::allclose(st::unpad(padded, a.legs()), a, 0, 0));
}

}  // namespace
