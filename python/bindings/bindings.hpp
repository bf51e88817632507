// The private module symtensor._core: the C++ interface as it is. The package adds Python's
// manners.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <symtensor/symtensor.hpp>

#include "gil.hpp"

namespace symtensor::python {

using NumpyInput = nb::ndarray<nb::ro, nb::device::cpu>;
/// Only a name for the stubs: an array whose type and writability are known at run time.
class NumpyOutput : public nb::object {
 public:
  static constexpr auto Name = nb::detail::const_name("numpy.typing.NDArray");
  using nb::object::object;
  static bool check_(nb::handle handle) { return PyObject_CheckBuffer(handle.ptr()) != 0; }
};

/// Both share the elements, and keep them alive.
Array from_numpy(const NumpyInput& array, bool writable);
NumpyOutput to_numpy(const Array& array);

/// The operands of a `contract_expression`, with None for those that are open.
template <class T>
using Constants = std::vector<std::optional<const T*>>;

template <class T>
std::vector<std::optional<T>> views_of(const Constants<T>& constants) {
  std::vector<std::optional<T>> views(constants.size());
  for (std::size_t i = 0; i < views.size(); ++i) {
    if (const T* tensor = constants[i].value_or(nullptr)) views[i] = tensor->view();
  }
  return views;
}

void bind_symmetry(nb::module_& module);
void bind_tensor(nb::module_& module);
void bind_parts(nb::module_& module);
void bind_einsum(nb::module_& module);
void bind_linalg(nb::module_& module);
void bind_fermions(nb::module_& module);
void bind_coupled_cluster(nb::module_& module);
void bind_files(nb::module_& module);
void bind_invariant(nb::module_& module);
void bind_su2(nb::module_& module);
void bind_mps(nb::module_& module);
void bind_gradients(nb::module_& module);
void bind_block_tables(nb::module_& module);
void bind_costs(nb::module_& module);

}  // namespace symtensor::python

/// A charge is an int, a tuple of ints, or for a k-point a tuple of floats.
template <>
struct nanobind::detail::type_caster<symtensor::Charge> {
  NB_TYPE_CASTER(symtensor::Charge, const_name("int | tuple[int, ...] | tuple[float, ...]"))

  template <class Flags>
  bool from_python(handle source, Flags /*flags*/, cleanup_list* /*cleanup*/) noexcept {
    if (std::int64_t integer = 0; try_cast(source, integer, false)) {
      value = integer;
    } else if (std::vector<std::int64_t> integers; try_cast(source, integers, false)) {
      value = symtensor::Charge(std::move(integers));
    } else if (std::vector<double> point; try_cast(source, point, false)) {
      value = symtensor::Charge::kpoint(std::move(point));
    } else {
      return false;
    }
    return true;
  }

  static handle from_cpp(const symtensor::Charge& charge, rv_policy /*policy*/,
                         cleanup_list* /*cleanup*/) {
    const auto& integers = charge.integers();
    if (charge.is_kpoint()) return nanobind::tuple(cast(charge.coordinates())).release();
    if (integers.size() > 1) return nanobind::tuple(cast(integers)).release();
    return cast(integers.empty() ? 0 : integers[0]).release();
  }
};
