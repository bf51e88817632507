// The decompositions that both kinds of tensor have. Each name gets an overload for each kind.
#pragma once

#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "bindings.hpp"

namespace symtensor::python {

/// For a result that is two tensors.
template <class Factors>
auto as_pair(Factors factors) {
  auto& [first, second] = factors;
  return std::pair(std::move(first), std::move(second));
}

template <class T>
void bind_factorizations(nb::module_& module) {
  using Left = const std::vector<int>&;
  const UnlockedAndInterruptible guard;
  module.def(
      "svd",
      [](const T& tensor, Left left, const Truncation& truncation, Absorb absorb,
         SvdMethod method) {
        auto [u, s, vh, weight] = svd(tensor, left, truncation, {absorb, method});
        return std::tuple(std::move(u), std::move(s), std::move(vh), weight);
      },
      guard);
  module.def(
      "eigh",
      [](const T& tensor, Left left, const Truncation& truncation) {
        auto [d, v, weight] = eigh(tensor, left, truncation);
        return std::tuple(std::move(d), std::move(v), weight);
      },
      guard);
  module.def(
      "qr",
      [](const T& tensor, Left left, bool positive) {
        return as_pair(qr(tensor, left, {positive}));
      },
      guard);
  module.def(
      "lq",
      [](const T& tensor, Left left, bool positive) {
        return as_pair(lq(tensor, left, {positive}));
      },
      guard);
  module.def("svdvals", [](const T& tensor, Left left) {
    return to_numpy(unlocked([&] { return svdvals(tensor, left); }));
  });
  module.def("eigvalsh", [](const T& tensor, Left left) {
    return to_numpy(unlocked([&] { return eigvalsh(tensor, left); }));
  });
}

}  // namespace symtensor::python
