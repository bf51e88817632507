#include <optional>

#include "bindings.hpp"
#include "einsum/products.hpp"
#include "einsum/strict.hpp"
#include "support/message.hpp"

namespace symtensor::python {
namespace {

using namespace nb::literals;
using Tensors = nb::typed<nb::list, Tensor>;

// Taking the GIL back from a busy thread can take milliseconds, so the smallest calls keep it.
constexpr std::int64_t elements_worth_unlocking = 256;

std::vector<Operand> operands_of(const Tensors& tensors) {
  std::vector<Operand> operands;
  operands.reserve(tensors.size());
  for (const nb::handle tensor : tensors) operands.emplace_back(nb::cast<const Tensor&>(tensor));
  return operands;
}

Tensor call_einsum(std::string_view subscripts, const Tensors& tensors, Tensor* out, Scalar alpha,
                   Scalar beta, int backend, Path path, bool strict) {
  const std::vector<Operand> operands = operands_of(tensors);
  std::int64_t elements = 0;
  for (const Operand& operand : operands) elements += operand->size();
  const Interruptible interruptible;
  std::optional<WithoutGil> released;
  if (elements >= elements_worth_unlocking || operands.size() > 2) released.emplace();
  const EinsumOptions options = {out, alpha, beta, static_cast<Backend>(backend), std::move(path)};
  return strict ? detail::strict_einsum(subscripts, operands, options)
                : einsum(subscripts, operands, options);
}

void bind_contract_expression(nb::module_& module) {
  nb::class_<ContractExpression>(module, "ContractExpression")
      .def("__init__",
           [](ContractExpression* self, std::string_view subscripts,
              const Constants<Tensor>& constants, int backend, Path path) {
             new (self) ContractExpression(subscripts, views_of(constants),
                                           static_cast<Backend>(backend), std::move(path));
           })
      .def(
          "__call__",
          [](const ContractExpression& self, const Tensors& tensors, Tensor* out, Scalar alpha,
             Scalar beta) {
            const std::vector<Operand> operands = operands_of(tensors);
            return unlocked([&] { return self(operands, out, alpha, beta); });
          },
          "operands"_a, "out"_a.none(), "alpha"_a, "beta"_a);
}

void bind_explanation(nb::module_& module) {
  nb::class_<Explanation> explanation(module, "Explanation", "What einsum would do. Print it.");
  nb::class_<Explanation::Gemm>(explanation, "Gemm", "`count` products of m x k by k x n elements.")
      .def_ro("m", &Explanation::Gemm::m)
      .def_ro("k", &Explanation::Gemm::k)
      .def_ro("n", &Explanation::Gemm::n)
      .def_ro("count", &Explanation::Gemm::count);
  nb::class_<Explanation::Step>(explanation, "Step", "One contraction, with a Gemm per sector.")
      .def_ro("subscripts", &Explanation::Step::subscripts)
      .def_ro("gemms", &Explanation::Step::gemms, nb::rv_policy::copy)
      .def_ro("flops", &Explanation::Step::flops)
      .def_ro("result_bytes", &Explanation::Step::result_bytes);
  nb::class_<Explanation::Rank>(explanation, "Rank", "What falls to one rank of a distributed run.")
      .def_ro("flops", &Explanation::Rank::flops)
      .def_ro("bytes_sent", &Explanation::Rank::bytes_sent)
      .def_ro("peak_bytes", &Explanation::Rank::peak_bytes,
              "With its shares of operands and result.");
  explanation.def_ro("subscripts", &Explanation::subscripts)
      .def_ro("path", &Explanation::path, "The order of contraction, as `optimize` takes it.")
      .def_ro("steps", &Explanation::steps, nb::rv_policy::copy)
      .def_ro("flops", &Explanation::flops, "A multiply-add counts 2, or 8 if complex.")
      .def_ro("dense_flops", &Explanation::dense_flops, "The same steps on the dense forms.")
      .def_ro("result_bytes", &Explanation::result_bytes)
      .def_ro("workspace_bytes", &Explanation::workspace_bytes,
              "Peak memory beyond operands and result.")
      .def_ro("plan_bytes", &Explanation::plan_bytes, "What the cache holds for this expression.")
      .def_ro("ranks", &Explanation::ranks, nb::rv_policy::copy, "Empty unless ranks were given.")
      .def("__repr__", detail::text<Explanation>);
}

}  // namespace

void bind_einsum(nb::module_& module) {
  module.def("einsum", call_einsum, "subscripts"_a, "operands"_a, "out"_a.none(), "alpha"_a,
             "beta"_a, "backend"_a, "path"_a, "strict"_a);
  module.def("require_strict", [](std::string_view subscripts, const Tensors& tensors) {
    detail::require_strict(subscripts, operands_of(tensors));
  });
  module.def("require_same_signs", detail::require_same_signs);
  module.def("subscripts", subscripts, "inputs"_a, "output"_a.none());
  using Axes = const std::vector<int>&;
  using Sizes = const Shape&;
  module.def("tensordot_subscripts",
             nb::overload_cast<Sizes, Sizes, Axes, Axes>(detail::tensordot_subscripts));
  module.def("tensordot_subscripts",
             nb::overload_cast<Sizes, Sizes, int>(detail::tensordot_subscripts));
  module.def("matmul_subscripts", detail::matmul_subscripts);
  module.def("vdot", vdot, UnlockedAndInterruptible());

  bind_contract_expression(module);
  bind_explanation(module);
  module.def(
      "explain",
      [](std::string_view subscripts, const Tensors& tensors, int backend, Path path,
         std::optional<int> ranks) {
        return explain(subscripts, operands_of(tensors),
                       {.backend = static_cast<Backend>(backend), .optimize = std::move(path)},
                       ranks);
      },
      "subscripts"_a, "operands"_a, "backend"_a, "path"_a, "ranks"_a.none(),
      nb::call_guard<Interruptible>());
}

}  // namespace symtensor::python
