// The known answers of the fermionic rule. The Python tests compare with a dense oracle.
#include "executors/executor_test.hpp"
#include "symtensor/symtensor.hpp"

namespace symtensor::detail {
namespace {

using Values = std::vector<double>;

Values dense(const Tensor& tensor) { return tensor.to_dense().to_vector<double>(); }

class Fermions : public testing::Test {
 protected:
  const Leg ket = Leg(Group(0).fermionic(), {{0, 1}, {1, 1}});
  const Leg parity = Leg(Group(2).fermionic(), {{0, 1}, {1, 1}});
  const Array diagonal = Array(Values{2, 0, 0, 3}, {2, 2});
  const Tensor t = from_dense(diagonal, {parity, parity});
  const Tensor m = from_dense(diagonal, {ket, -ket});
};

TEST_F(Fermions, KnownAnswers) {
  EXPECT_EQ(dense(einsum("ij->ji", t)), (Values{2, 0, 0, -3}));
  EXPECT_EQ(dense(t.transpose()), (Values{2, 0, 0, -3}));
  EXPECT_EQ(einsum("ii->", m).item(), -1.0);
  EXPECT_EQ(einsum("ii->", twist(m, {1})).item(), 5.0);
  EXPECT_EQ(dense(einsum("ij,jk->ik", m, m)), (Values{4, 0, 0, 9}));
  EXPECT_EQ(dense(einsum("jk,ij->ik", m, m)), (Values{4, 0, 0, 9}));
  EXPECT_EQ(dense(t.conj()), (Values{2, 0, 0, -3}));
  EXPECT_EQ(einsum("ij,ij->", t.conj(), t).item(), 13.0);
  EXPECT_EQ(einsum("ij,ij->", m.conj(), m).item(), -5.0);
  EXPECT_EQ(vdot(m, m), 13.0);
  const Tensor u = 2.0 * ones({ket}, 1);
  const Tensor v = 3.0 * ones({ket}, 1);
  EXPECT_EQ(element(einsum("i,j->ij", u, v), {1, 1}), 6.0);
  EXPECT_EQ(element(einsum("j,i->ij", v, u), {1, 1}), -6.0);
}

TEST_F(Fermions, HoppingPastAnOccupiedSite) {
  const auto site = fermions::spinless();
  const Tensor h = fermions::term({{site.cdag, 0}, {site.c, 1}}, {ket, ket}) +
                   fermions::term({{site.cdag, 1}, {site.c, 0}}, {ket, ket});
  EXPECT_EQ(element(h, {0, 1, 0, 1}), 1.0);
  EXPECT_EQ(element(h, {1, 0, 1, 0}), 1.0);
  Tensor psi = zeros({ket, ket, ket}, 2);
  set_element(psi, {0, 1, 1}, 1);
  EXPECT_EQ(element(einsum("XYca,abc->XbY", h, psi), {1, 1, 0}), -1.0);
  const Tensor gate = fermions::gate(h, 0.5);
  EXPECT_NEAR(element(gate, {1, 1, 1, 1}).real(), 1, 1e-15);
  EXPECT_NEAR(element(gate, {0, 1, 0, 1}).real(), std::sinh(0.5), 1e-15);
}

TEST_F(Fermions, ConventionsThatCannotHold) {
  EXPECT_THROW(einsum("ij,jk->ik", t, t), std::invalid_argument);
  EXPECT_THROW(einsum("ij,ij->ij", m, m), std::invalid_argument);
  EXPECT_THROW(t + t.conj(), std::invalid_argument);
  EXPECT_THROW(ket.with_sign(2), std::invalid_argument);
  Tensor transposed = t.transpose();
  EXPECT_THROW(transposed *= 2.0, std::invalid_argument);
}

class SignedProducts : public ExecutorTest<Method::cheapest> {};

// The legs interleave, so that each of the three tensors has signs. `blas` applies them in copies.
TEST_P(SignedProducts, EveryExecutorAgreesWithBlas) {
  for (const int64_t odd_size : {4, 5}) {
    const Leg leg(Group(2).fermionic(), {{0, 4}, {1, odd_size}});
    const Tensor a = random({leg, leg, -leg, -leg}, 1, dtype(), 1);
    const Tensor b = random({leg, leg, -leg, -leg}, 1, dtype(), 2);
    const Tensor expected = einsum("akbl,lckd->acbd", a, b, {.backend = Backend::blas});
    for (const Method method : {Method::scatter_vectors, Method::patches, Method::direct}) {
      Tensor c = contract("akbl,lckd->acbd", a, b, {}, 2, method);
      EXPECT_TRUE(allclose(c, expected, 0, 1e-4));
      contract("akbl,lckd->acbd", a, b, {.out = &c, .alpha = 2, .beta = -1}, 2, method);
      EXPECT_TRUE(allclose(c, expected, 0, 1e-4));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(, SignedProducts, kernels_and_types(), name_of_test);

}  // namespace
}  // namespace symtensor::detail
