#include <nanobind/stl/pair.h>
#include <nanobind/stl/tuple.h>

#include "bindings.hpp"

namespace symtensor::python {

void bind_linalg(nb::module_& module) {
  module.def(
      "svd",
      [](const Tensor& tensor, const std::vector<int>& left, std::optional<std::int64_t> max_rank,
         double cutoff, double degeneracy) {
        Svd result = svd(tensor, left, {max_rank, cutoff, degeneracy});
        return std::tuple(std::move(result.U), std::move(result.S), std::move(result.Vh),
                          result.discarded_weight);
      },
      Unlocked());
  module.def(
      "qr",
      [](const Tensor& tensor, const std::vector<int>& left) {
        Qr result = qr(tensor, left);
        return std::pair(std::move(result.Q), std::move(result.R));
      },
      Unlocked());
  module.def(
      "eigh",
      [](const Tensor& tensor, const std::vector<int>& left) {
        Eigh result = eigh(tensor, left);
        return std::pair(std::move(result.D), std::move(result.V));
      },
      Unlocked());
}

}  // namespace symtensor::python
