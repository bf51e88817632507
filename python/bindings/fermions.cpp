#include <nanobind/stl/pair.h>

#include "bindings.hpp"

namespace symtensor::python {

// The operators of a site come as a list, in the order of its members.
void bind_fermions(nb::module_& module) {
  module.def("spinless", [](const Group& group) {
    const auto [leg, one, c, cdag, n] = fermions::spinless(group);
    return std::pair(leg, std::vector{one, c, cdag, n});
  });
  module.def("spinful", [](const Group& group) {
    const fermions::Spinful s = fermions::spinful(group);
    return std::pair(s.leg, std::vector{s.identity, s.c_up, s.c_down, s.cdag_up, s.cdag_down,
                                        s.n_up, s.n_down, s.n});
  });
  module.def(
      "term",
      [](const std::vector<std::pair<const Tensor*, int>>& given, const std::vector<Leg>& sites) {
        std::vector<fermions::Factor> factors;
        factors.reserve(given.size());
        for (const auto& [matrix, site] : given) factors.push_back({*matrix, site});
        return fermions::term(factors, sites);
      },
      UnlockedAndInterruptible());
  module.def("gate", fermions::gate, UnlockedAndInterruptible());
}

}  // namespace symtensor::python
