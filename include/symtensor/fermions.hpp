/// @file
/// Fermions: the twist, and the sites and operators of lattice models. The signs themselves need no
/// call, since every function applies them to the legs of a `Group::fermionic`.
#pragma once

#include <vector>

#include "symtensor/einsum.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// A copy that is multiplied by -1 for each odd index on some legs. A loop of fermionic legs is a
/// supertrace; with one twist it is the trace. Other legs have no odd index.
///
///     const st::Tensor one = st::fermions::spinless().identity;
///     assert(st::einsum("ii->", st::twist(one, {0})).item() == 2.0);
///
/// @param tensor A tensor.
/// @param axes The numbers of the legs.
Tensor twist(const Tensor& tensor, const std::vector<int>& axes);

namespace fermions {

/// A site that is empty (index 0) or occupied (1). Its operators have the legs `{leg, -leg}`.
struct Spinless {
  Leg leg;
  Tensor identity;
  /// The annihilator, the creator and the number.
  Tensor c, cdag, n;
};

/// A site with the states empty, up, down, and `cdag_up cdag_down` of the empty one.
struct Spinful {
  Leg leg;
  Tensor identity;
  /// The annihilators and the creators.
  Tensor c_up, c_down, cdag_up, cdag_down;
  /// The number of each spin, and of both.
  Tensor n_up, n_down, n;
};

/// The leg and the operators of a site without spin.
///
///     assert(st::fermions::spinless().cdag.total() == st::Charge(1));
///
/// @param group A fermionic group of one factor: U(1) for the number, or Z2 for its parity.
Spinless spinless(const Group& group = Group(0).fermionic());

/// The leg and the operators of a site with spin 1/2.
///
///     assert(st::fermions::spinful().cdag_down.total() == st::Charge({0, 1}));
///
/// @param group A fermionic group. One factor counts the particles. Two count those of each spin,
///   or, if only one of them is fermionic, the particles and twice their Sz.
Spinful spinful(const Group& group = Group(0, 0).fermionic());

/// An operator on one site, and the number of that site.
struct Factor {
  Operand matrix;
  int site;
};

/// A product of operators, as an operator on several sites with the legs (ket 0, ket 1, ..., bra 1,
/// bra 0). Its elements are those of its Jordan-Wigner matrix.
///
///     const auto site = st::fermions::spinless();
///     const st::Tensor hop = st::fermions::term({{site.cdag, 1}, {site.c, 0}}, {site.leg,
///     site.leg}); assert(st::element(hop, {0, 1, 0, 1}) == 1.0);
///
/// @param factors In the order in which the product is written.
/// @param sites The ket of each site.
Tensor term(const std::vector<Factor>& factors, const std::vector<Leg>& sites);

/// `exp(factor * hamiltonian)`, on the same legs.
///
///     const auto site = st::fermions::spinless();
///     assert(st::allclose(st::fermions::gate(site.n, 0.0), site.identity));
///
/// @param hamiltonian An operator of total 0 with the legs that `term` gives.
/// @param factor Minus the step of imaginary time, or -i times that of real time.
Tensor gate(const Tensor& hamiltonian, Scalar factor);

}  // namespace fermions
}  // namespace symtensor
