// BLAS and LAPACK from the function pointers that SciPy exports for Cython.
#include "bindings.hpp"
#include "fortran/provider.hpp"

namespace symtensor::detail {

namespace nb = nanobind;

void* find_routine(std::string_view name) {
  const nb::gil_scoped_acquire gil;
  const nb::str key(name.data(), name.size());
  for (const char* module : {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"}) {
    const nb::dict exports = nb::module_::import_(module).attr("__pyx_capi__");
    if (exports.contains(key)) return nb::cast<nb::capsule>(exports[key]).data();
  }
  return nullptr;
}

std::string provider_name() { return "SciPy's"; }

}  // namespace symtensor::detail
