#include <algorithm>

#include "support/limits.hpp"
#include "support/message.hpp"
#include "symmetry/parity.hpp"
#include "symmetry/parts.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/fermions.hpp"
#include "symtensor/indexing.hpp"
#include "symtensor/matrix_functions.hpp"

namespace symtensor::fermions {

using namespace detail;

namespace {

void require_group(const char* name, const Group& group, int most_factors) {
  if (!group.is_fermionic() || count(group.moduli()) > most_factors) {
    fail(name, ": the group must be fermionic, and have ",
         most_factors == 1 ? "one factor" : "one or two factors", "; got ", group);
  }
}

// Bit m of an index says whether orbital m is occupied.
Leg site_leg(const Group& group, const std::vector<Charge>& orbitals) {
  std::vector<Charge> charges = {Charge()};
  for (const Charge& orbital : orbitals) {
    for (int i = 0, known = count(charges); i < known; ++i) {
      charges.push_back(group.add(charges[i], orbital));
    }
  }
  return Leg::from_charges(group, charges);
}

// A state has its creators in ascending order, so a new one passes those of the lower orbitals.
Tensor creator(const Leg& leg, int orbital) {
  const unsigned own = 1U << orbital;
  Tensor matrix = zeros({leg, -leg}, leg.dense_charges()[own]);
  for (unsigned state = 0; state < leg.size(); ++state) {
    if ((state & own) != 0) continue;
    set_element(matrix, {state | own, state}, has_odd_size(state & (own - 1)) ? -1 : 1);
  }
  return matrix;
}

Tensor adjoint_of(const Tensor& matrix) { return matrix.conj().transpose().copy(); }

void require_fit(const Factor& factor, int number, const std::vector<Leg>& sites) {
  if (factor.site < 0 || factor.site >= count(sites)) {
    fail("term: factor ", number, " is on site ", factor.site, ", but there are ", sites.size(),
         " sites, numbered from 0");
  }
  const std::vector<Leg>& legs = factor.matrix->legs();
  const Leg& ket = sites[factor.site];
  if (legs.size() == 2 && legs[0] == ket && legs[1] == -ket) return;
  fail("term: factor ", number, " must have the legs ", ket, " and ", -ket, " of site ",
       factor.site, " in ", ket.group(), ", but has ", tuple(legs), " in ", factor.matrix->group());
}

}  // namespace

Spinless spinless(const Group& group) {
  require_group("spinless", group, 1);
  const Leg leg = site_leg(group, {1});
  const Tensor cdag = creator(leg, 0);
  const Tensor c = adjoint_of(cdag);
  return {leg, identity(leg), c, cdag, matmul(cdag, c)};
}

Spinful spinful(const Group& group) {
  require_group("spinful", group, 2);
  std::vector<Charge> orbitals = {1, 1};
  if (group.fermionic_factors().size() == 2) {
    orbitals = {{1, 0}, {0, 1}};
  } else if (group.moduli().size() == 2) {
    orbitals = {{1, 1}, group.fermionic_factors()[0] == 0 ? Charge{1, -1} : Charge{-1, 1}};
  }
  const Leg leg = site_leg(group, orbitals);
  const Tensor cdag_up = creator(leg, 0);
  const Tensor cdag_down = creator(leg, 1);
  const Tensor c_up = adjoint_of(cdag_up);
  const Tensor c_down = adjoint_of(cdag_down);
  const Tensor n_up = matmul(cdag_up, c_up);
  const Tensor n_down = matmul(cdag_down, c_down);
  return {leg, identity(leg), c_up, c_down, cdag_up, cdag_down, n_up, n_down, n_up + n_down};
}

// The factors of each site form a chain that ends in its identity, and `einsum` does the signs.
Tensor term(const std::vector<Factor>& factors, const std::vector<Leg>& sites) {
  if (sites.empty()) fail("term: there are no sites");
  for (int site = 0; site < count(sites); ++site) {
    if (!is_bra(sites[site])) continue;
    fail("term: the leg of site ", site, " must be a ket, with sign +1, but is ", sites[site]);
  }
  std::vector<int> output = numbers(count(sites));
  std::vector<int> open = output;
  int labels = count(sites);
  std::vector<Operand> operands;
  std::vector<std::vector<int>> inputs;
  const auto append = [&](const Tensor& matrix, int site) {
    operands.emplace_back(matrix);
    inputs.push_back({open[site], labels});
    open[site] = labels++;
  };
  DType dtype = factors.empty() ? DType::float64 : DType::float32;
  for (const Factor& factor : factors) {
    require_fit(factor, count(inputs), sites);
    append(*factor.matrix, factor.site);
    dtype = promote(dtype, factor.matrix->dtype());
  }
  std::vector<Tensor> identities;
  identities.reserve(sites.size());
  for (int site = 0; site < count(sites); ++site) {
    append(identities.emplace_back(identity(sites[site], dtype)), site);
  }
  output.insert(output.end(), open.rbegin(), open.rend());
  return einsum(subscripts(inputs, output), operands);
}

Tensor gate(const Tensor& hamiltonian, Scalar factor) {
  if (!hamiltonian.group().is_fermionic()) {
    fail("gate: the operator has ", hamiltonian.group(), ", which is not fermionic; use expm");
  }
  return within([] { return "gate"; },
                [&] { return expm(factor * hamiltonian, numbers(hamiltonian.ndim() / 2)); });
}

}  // namespace symtensor::fermions
