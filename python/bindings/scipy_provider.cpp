// BLAS from the function pointers that SciPy exports for Cython.
#include "bindings.hpp"
#include "fortran/provider.hpp"

namespace symtensor::detail {

namespace nb = nanobind;

void* find_routine(std::string_view name) {
  const nb::gil_scoped_acquire gil;
  const nb::dict exports = nb::module_::import_("scipy.linalg.cython_blas").attr("__pyx_capi__");
  const nb::str key(name.data(), name.size());
  return exports.contains(key) ? nb::cast<nb::capsule>(exports[key]).data() : nullptr;
}

std::string provider_name() { return "SciPy's"; }

}  // namespace symtensor::detail
