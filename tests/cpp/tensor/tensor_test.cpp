#include <numeric>
#include <sstream>

#include "oracle.hpp"

namespace {

namespace st = symtensor;

TEST(Tensor, ThePapersFormSharesItsData) {
  const std::vector<st::Charge> z3 = {0, 1, 2};
  std::vector<double> data(std::size_t{3} * 3 * 8);
  std::iota(data.begin(), data.end(), 0.0);
  st::Tensor t =
      st::array(st::Array(data.data(), {3, 3, 2, 2, 2}), {"-++", {z3, z3, z3}, 1, st::Group(3)});
  EXPECT_EQ(t.array().data(), data.data());
  EXPECT_EQ(t.shape(), (st::Shape{2, 2, 2}));
  EXPECT_EQ(t.block({0, 2, 2}).get<double>(0, 0, 1), 17);
  t.block({0, 2, 2}).at<double>(0, 0, 1) = -1;
  EXPECT_EQ(data[17], -1);
  EXPECT_EQ(t.sym().signs.values(), (std::vector{-1, 1, 1}));
}

TEST(Tensor, UnequalSectorsAreStoredWithoutPadding) {
  const st::Leg a(st::Group(3), {{0, 2}, {1, 0}, {2, 3}});
  const st::Leg b(st::Group(3), {{0, 4}, {1, 6}, {2, 2}});
  const st::Tensor t = st::ones({a, -b});
  EXPECT_EQ(t.nbytes(), 14 * 8);
  EXPECT_EQ(t.block_sectors(), (std::vector<std::vector<int>>{{0, 0}, {2, 2}}));
  EXPECT_EQ(t.block({1, 1}).shape(), (st::Shape{0, 6}));
}

TEST(Tensor, InterleavedChargesKeepTheUsersOrder) {
  const st::Leg leg = st::Leg::from_charges(st::Group(0), {1, -1, 0, 1});
  const st::Tensor ones = st::ones({leg, -leg});
  EXPECT_EQ(st::einsum("ij,jk->ik", ones, ones).to_dense().to_vector<double>(),
            (std::vector<double>{2, 0, 0, 2, 0, 1, 0, 0, 0, 0, 1, 0, 2, 0, 0, 2}));
}

TEST(Tensor, KPointsThatDifferByALatticeVectorAreOneSector) {
  const st::Group momentum = st::Group::crystal({{2.0}});
  const auto leg = [&](double last) {
    return st::Leg(momentum, {{st::Charge::kpoint({0.0}), 1}, {st::Charge::kpoint({last}), 2}});
  };
  EXPECT_EQ(leg(2.0 / 3), leg(-4.0 / 3 + 1e-6));
  EXPECT_NE(leg(2.0 / 3), leg(4.0 / 3));
}

class Values : public testing::Test {
 protected:
  const st::Leg leg = st::Leg(st::Group(2), {{0, 2}, {1, 3}});
  st::Tensor t = st::Scalar(0, 1) * st::ones({leg, -leg});
};

TEST_F(Values, ACopyIsIndependentAndAViewIsNot) {
  const st::Tensor copy = t;
  const st::Tensor view = t.transpose();
  t *= 2.0;
  EXPECT_DOUBLE_EQ(st::norm(view), 2 * st::norm(copy));
}

TEST_F(Values, AConjugateKeepsItsValuesWhenItsParentChanges) {
  const st::Tensor conjugate = t.conj();
  t.block({0, 0}).at<std::complex<double>>(0, 0) = 5;
  EXPECT_EQ(conjugate.block({0, 0}).get<std::complex<double>>(0, 0), st::Scalar(0, -1));
}

TEST_F(Values, AConjugateKeepsItsValuesWhenAnOlderViewIsWritten) {
  const st::Array block = t.block({0, 0});
  const st::Tensor conjugate = t.conj();
  block.at<std::complex<double>>(0, 0) = 5;
  EXPECT_EQ(conjugate.block({0, 0}).get<std::complex<double>>(0, 0), st::Scalar(0, -1));
}

TEST(Tensor, AFusedLegKnowsItsParts) {
  const st::Leg a(st::Group(0), {{-1, 2}, {0, 3}, {1, 2}});
  const st::Tensor x = st::random({a, a, -a});
  const st::Tensor fused = st::fuse(x, {0, 1});
  EXPECT_EQ(fused.legs()[0].parts(), (std::vector{a, a}));
  EXPECT_TRUE(st::allclose(st::split(fused, 0), x, 0, 0));
  EXPECT_THROW(st::split(fused, 0, {a, -a}), std::invalid_argument);
  EXPECT_THROW(st::einsum("fk,fl->kl", fused, st::fuse(st::ones({-a, a, a}), {0, 1})),
               std::invalid_argument);
}

TEST_F(Values, AViewKeepsItsElementsAlive) {
  const st::Array block = st::Tensor(t).block({1, 1});
  t = st::Tensor();
  EXPECT_EQ(block.get<std::complex<double>>(2, 2), st::Scalar(0, 1));
}

TEST_F(Values, PrintsLegsRuleAndSize) {
  EXPECT_EQ((std::ostringstream() << t).str(),
            "Tensor(complex128, dense shape (5, 5), 2 blocks, 208 bytes\n"
            "  rule: +- with total 0 in Z2\n  leg 0: +{0: 2, 1: 3}\n  leg 1: -{0: 2, 1: 3})");
}

}  // namespace
