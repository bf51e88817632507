// The C++ face of SU(2), which the sanitizers see. tests/python/kinds/su2 has the wide sweeps.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <symtensor/algebra.hpp>
#include <symtensor/mps_sweeps.hpp>
#include <symtensor/su2.hpp>

#include "su2/coefficients.hpp"

namespace {

namespace st = symtensor;
namespace su2 = symtensor::su2;

st::Tensor elements_of(const su2::Tensor& tensor) { return st::array(tensor.to_dense()); }

class TotalSpin : public testing::TestWithParam<st::DType> {
 protected:
  const st::Group group{st::Group::SU2};
  const st::Leg bond{group, {{0, 9}, {1, 2}, {3, 0}, {2, 5}}}, site{group, {{1, 1}, {2, 2}}};
  const su2::Tensor t = su2::random({bond, -site, -bond, site}, {}, GetParam(), 0);
};

TEST_P(TotalSpin, ContractionsAgreeWithTheDenseForms) {
  const su2::Tensor u = t.conj();
  for (const char* subscripts :
       {"asbt,ascu->ubtc", "asbt,cubt->asuc", "asbs,audu->db", "asbt,asbt->"}) {
    const st::Tensor expected = st::einsum(subscripts, elements_of(t), elements_of(u));
    EXPECT_TRUE(st::allclose(elements_of(su2::einsum(subscripts, t, u)), expected, 1e-4, 1e-4));
  }
  EXPECT_THROW(su2::einsum("asbt->a", t), std::invalid_argument);
}

TEST_P(TotalSpin, AnExpressionAppliesSparseConstants) {
  const su2::Tensor w = su2::random({site, -site}, {}, st::DType::float64, 1);
  const char* subscripts = "asbt,su,vt->vaub";
  const su2::ContractExpression expression(subscripts, {std::nullopt, w, w});
  const st::Tensor expected =
      st::einsum(subscripts, elements_of(t), elements_of(w), elements_of(w));
  EXPECT_TRUE(st::allclose(elements_of(expression({t})), expected, 1e-4, 1e-4));
}

TEST_P(TotalSpin, FactorsAndFusionsGiveTheTensorBack) {
  const auto [u, s, vh, weight] = svd(t, {3, 0});
  EXPECT_TRUE(allclose(su2::einsum("tax,xy,ysb->asbt", u, s, vh), t, 0, 1e-3));
  EXPECT_TRUE(allclose(split(fuse(t, {1, 2}), 1), t, 0, 1e-4));
  EXPECT_TRUE(allclose(su2::from_dense(t.to_dense(), t.legs()), t, 0, 1e-4));
  EXPECT_NEAR(norm(su2::direct_sum({t, t}, {0, 1})), std::sqrt(2) * norm(t), 1e-3);
}

INSTANTIATE_TEST_SUITE_P(Types, TotalSpin,
                         testing::Values(st::DType::float32, st::DType::complex128));

TEST(TotalSpinChain, TheHubbardDimerAndItsDynamics) {
  const st::mps::SU2Spinful f = st::mps::su2_spinful();
  const auto h = st::mps::MPO::from_terms({f.leg, f.leg}, {{-1.0, {{f.cdag_c, 0, 1}}},
                                                           {-1.0, {{f.cdag_c, 1, 0}}},
                                                           {4.0, {{f.double_occupancy, 0}}},
                                                           {4.0, {{f.double_occupancy, 1}}}});
  const auto found = dmrg(h, st::mps::MPS::random(h.legs(), {2, 0}, 4, 0));
  EXPECT_NEAR(found.energy, 2 - std::sqrt(8), 1e-10);
  const st::mps::MPS later = st::mps::TDVP(h, found.state).evolve_to(0.1);
  EXPECT_NEAR(std::arg(found.state.overlap(later)), -0.1 * found.energy, 1e-9);
  EXPECT_THROW(found.state.tensors(), std::invalid_argument);
}

// The manual promises this for any two spins up to 50, whatever the others have added up to.
TEST(Recoupling, IsOrthogonalAtTheSpin50) {
  constexpr int a = 100, b = 100;
  for (const int x : {100, 200, 300}) {
    for (const int z : {x, x + 60}) {
      const int after = (x + z) / 2;
      double square = 0;
      for (int before = std::max(x - a, z - b); before <= x + a; before += 2) {
        square += std::pow(st::detail::exchange_coefficient(x, a, b, z, before, after), 2);
      }
      EXPECT_NEAR(square, 1, 1e-13);
    }
  }
}

}  // namespace
