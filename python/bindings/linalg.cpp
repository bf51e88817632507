#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "bindings.hpp"
#include "factorizations.hpp"
#include "krylov.hpp"

namespace symtensor::python {
namespace {

using namespace nb::literals;
using Axes = std::vector<int>;

void bind_decompositions(nb::module_& module) {
  nb::enum_<CutoffMode>(module, "CutoffMode")
      .value("rsum2", CutoffMode::rsum2)
      .value("sum2", CutoffMode::sum2)
      .value("rsum1", CutoffMode::rsum1)
      .value("sum1", CutoffMode::sum1)
      .value("rel", CutoffMode::rel)
      .value("abs", CutoffMode::abs);
  nb::enum_<Absorb>(module, "Absorb")
      .value("none", Absorb::none)
      .value("left", Absorb::left)
      .value("right", Absorb::right)
      .value("both", Absorb::both);
  nb::enum_<SvdMethod>(module, "SvdMethod")
      .value("direct", SvdMethod::direct)
      .value("gram", SvdMethod::gram)
      .value("randomized", SvdMethod::randomized);
  nb::class_<Truncation>(module, "Truncation")
      .def(nb::init<std::optional<std::int64_t>, double, double, CutoffMode>(), "max_rank"_a.none(),
           "cutoff"_a, "degeneracy"_a, "cutoff_mode"_a)
      .def("limit_sector", [](Truncation& truncation, const Charge& charge, std::int64_t size) {
        if (!truncation.max_sizes) truncation.max_sizes.emplace();
        truncation.max_sizes->push_back({charge, size});
      });
  bind_factorizations<Tensor>(module);
  module.def(
      "polar", [](const Tensor& tensor, const Axes& left) { return as_pair(polar(tensor, left)); },
      UnlockedAndInterruptible());
  module.def(
      "eig", [](const Tensor& tensor, const Axes& left) { return as_pair(eig(tensor, left)); },
      UnlockedAndInterruptible());
  module.def("null_space", null_space, "tensor"_a, "left"_a, "rcond"_a.none(),
             UnlockedAndInterruptible());
}

void bind_krylov(nb::module_& module) {
  nb::enum_<Which>(module, "Which")
      .value("SA", Which::SA)
      .value("LA", Which::LA)
      .value("LM", Which::LM);
  bind_krylov_solvers<Tensor>(module, "eigsh", "expm_multiply");
}

}  // namespace

void bind_linalg(nb::module_& module) {
  bind_decompositions(module);
  bind_krylov(module);
  module.def("expm", expm, UnlockedAndInterruptible());
  module.def("sqrtm", sqrtm, UnlockedAndInterruptible());
  module.def("inv", inv, UnlockedAndInterruptible());
  module.def("pinv", pinv, "matrix"_a, "left"_a, "rcond"_a.none(), UnlockedAndInterruptible());
  module.def("solve", solve, UnlockedAndInterruptible());
}

}  // namespace symtensor::python
