#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "bindings.hpp"
#include "factorizations.hpp"
#include "krylov.hpp"
#include "su2/format.hpp"
#include "su2/tensor.hpp"

namespace symtensor::python {
namespace {

using Singlet = su2::Tensor;
using Singlets = std::vector<const Singlet*>;

std::vector<su2::Operand> su2_operands(const Singlets& given) {
  std::vector<su2::Operand> operands;
  operands.reserve(given.size());
  for (const Singlet* one : given) operands.emplace_back(*one);
  return operands;
}

// NumPy's is a view, so a write would be meant for the whole.
Singlet read_only_part(Singlet part) {
  detail::storage_of(detail::matrices_of(part))
      .freeze(", since .real and .imag are copies; copy() it first");
  return part;
}

void bind_su2_tensor(nb::module_& module) {
  const UnlockedAndInterruptible guard;
  nb::class_<Singlet>(module, "SU2Tensor")
      .def_prop_ro("ndim", &Singlet::ndim)
      .def_prop_ro("legs", &Singlet::legs, nb::rv_policy::copy)
      .def_prop_ro("group", &Singlet::group, nb::rv_policy::copy)
      .def_prop_ro("total", &Singlet::total)
      .def_prop_ro("dtype", &Singlet::dtype)
      .def_prop_ro("size", &Singlet::size)
      .def_prop_ro("nbytes", &Singlet::nbytes)
      .def_prop_ro("nblocks", &Singlet::nblocks)
      .def_prop_ro("dense_shape", &Singlet::dense_shape)
      .def_prop_ro("is_fermionic", [](const Singlet& t) { return t.group().is_fermionic(); })
      .def("item", &Singlet::item)
      .def("flat", [](const Singlet& t) { return to_numpy(t.flat()); })
      .def("from_flat",
           [](const Singlet& t, const NumpyInput& values) {
             return t.from_flat(from_numpy(values, false));
           })
      .def("to_dense",
           [](const Singlet& t) { return to_numpy(unlocked([&] { return t.to_dense(); })); })
      .def("transpose", &Singlet::transpose, guard)
      .def("conj", &Singlet::conj, guard)
      .def("astype", &Singlet::astype, guard)
      .def("zeros_like", su2::zeros_like)
      .def(
          "real", [](const Singlet& t) { return read_only_part(real(t)); }, guard)
      .def(
          "imag", [](const Singlet& t) { return read_only_part(imag(t)); }, guard)
      .def(
          "add", [](const Singlet& a, const Singlet& b) { return a + b; }, guard)
      .def(
          "subtract", [](const Singlet& a, const Singlet& b) { return a - b; }, guard)
      .def(
          "multiply", [](const Singlet& a, Scalar b) { return a * b; }, guard)
      .def(
          "divide", [](const Singlet& a, Scalar b) { return a / b; }, guard)
      .def(
          "multiply_in_place", [](Singlet& a, Scalar b) { a *= b; }, guard)
      .def(
          "divide_in_place", [](Singlet& a, Scalar b) { a /= b; }, guard)
      .def("assign", su2::assign, guard)
      .def("add_scaled", su2::add_scaled, guard)
      .def("norm", su2::norm, guard)
      .def("vdot", su2::vdot, guard)
      .def("allclose", su2::allclose, guard)
      .def("twist", su2::twist, guard)
      .def("fuse", nb::overload_cast<const Singlet&, const std::vector<int>&>(su2::fuse), guard)
      .def("split", su2::split, guard)
      .def("scale",
           [](const Singlet& t, int axis, const NumpyInput& factors) {
             const Array values = from_numpy(factors, false);
             return unlocked([&] { return su2::scale(t, axis, values); });
           })
      .def(
          "bundle", [](const Singlet& t) { return detail::bundle_of(t); }, guard)
      .def_static("zeros", su2::zeros, guard)
      .def_static("identity", su2::identity, guard)
      .def_static("random", su2::random, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), guard)
      .def_static("from_diagonal",
                  [](const NumpyInput& values, const Leg& leg) {
                    return su2::from_diagonal(from_numpy(values, false), leg);
                  })
      .def_static("infer_total",
                  [](const NumpyInput& dense, const std::vector<Leg>& legs) {
                    return su2::infer_total(from_numpy(dense, false), legs);
                  })
      .def_static("from_dense",
                  [](const NumpyInput& given, const std::vector<Leg>& legs, const Charge& total,
                     double atol) {
                    const Array dense = from_numpy(given, false);
                    return unlocked([&] { return su2::from_dense(dense, legs, total, atol); });
                  })
      .def_static("is_in", detail::holds_su2_tensor, Unlocked())
      .def_static("read", detail::read_su2, Unlocked());
}

// With the arguments and results of the functions for ordinary tensors.
void bind_su2_linalg(nb::module_& module) {
  bind_factorizations<Singlet>(module);
  module.def("diag", [](const Singlet& t) { return to_numpy(su2::diag(t)); });
  module.def("su2_expm", su2::expm, UnlockedAndInterruptible());
  bind_krylov_solvers<Singlet>(module, "su2_eigsh", "su2_expm_multiply");
}

}  // namespace

void bind_su2(nb::module_& module) {
  using namespace nb::literals;
  bind_su2_tensor(module);
  bind_su2_linalg(module);
  module.def(
      "su2_einsum",
      [](std::string_view subscripts, const Singlets& operands, Singlet* out, Scalar alpha,
         Scalar beta, Path path) {
        return su2::einsum(subscripts, su2_operands(operands), {out, alpha, beta, std::move(path)});
      },
      "subscripts"_a, "operands"_a, "out"_a.none(), "alpha"_a, "beta"_a, "path"_a,
      UnlockedAndInterruptible());
  nb::class_<su2::ContractExpression>(module, "SU2ContractExpression")
      .def("__init__",
           [](su2::ContractExpression* self, std::string_view subscripts,
              const Constants<Singlet>& constants, Path path) {
             new (self) su2::ContractExpression(subscripts, views_of(constants), std::move(path));
           })
      .def(
          "__call__",
          [](const su2::ContractExpression& self, const Singlets& operands, Singlet* out,
             Scalar alpha, Scalar beta) { return self(su2_operands(operands), out, alpha, beta); },
          "operands"_a, "out"_a.none(), "alpha"_a, "beta"_a, UnlockedAndInterruptible());
  module.def(
      "su2_explain",
      [](std::string_view subscripts, const Singlets& operands, Path path) {
        return su2::explain(subscripts, su2_operands(operands), {.optimize = std::move(path)});
      },
      UnlockedAndInterruptible());
}

}  // namespace symtensor::python
