// BLAS and LAPACK from the function pointers that SciPy exports for Cython.
#include <array>
#include <map>

#include "bindings.hpp"
#include "blas_lapack/provider.hpp"
#include "support/memory.hpp"
#include "support/message.hpp"
#include "support/parallel.hpp"

namespace symtensor::detail {
namespace {

using namespace python;
using Routines = std::map<std::string, void*, std::less<>>;

// SciPy's OpenBLAS gets a stack and a buffer for each thread as it loads, and hangs if it cannot.
void require_room_to_load() {
  const int64_t bytes = (64 + 40 * std::min(available_threads(), 64)) * (int64_t{1} << 20);
  const auto loaded = nb::borrow<nb::dict>(PyImport_GetModuleDict());
  if (loaded.contains("scipy.linalg") || !is_memory_capped() || has_room_for(bytes)) return;
  throw OutOfMemory(text("out of memory: loading SciPy's BLAS takes ", bytes, " bytes"));
}

// The signatures may hide the type behind a name, so LAPACK is also asked to write an integer.
bool has_64_bit_integers(const nb::capsule& version) {
  const std::string_view signature = version.name();
  if (signature.find("int64") != std::string_view::npos) return true;
  std::array<std::array<std::int32_t, 2>, 3> numbers = {{{-1, -1}, {-1, -1}, {-1, -1}}};
  reinterpret_cast<void (*)(void*, void*, void*)>(version.data())(&numbers[0], &numbers[1],
                                                                  &numbers[2]);
  return numbers[0][1] != -1;
}

Routines load_routines() {
  const WithGil gil;
  require_room_to_load();
  const nb::object import = nb::module_::import_("importlib").attr("import_module");
  Routines routines;
  for (const char* module : {"scipy.linalg.cython_blas", "scipy.linalg.cython_lapack"}) {
    const nb::dict exports = call_python(import, module).attr("__pyx_capi__");
    if (exports.contains("ilaver") &&
        has_64_bit_integers(nb::cast<nb::capsule>(exports["ilaver"]))) {
      throw std::runtime_error(
          "this SciPy's BLAS has 64-bit integers (ILP64), but Symtensor needs 32-bit ones. Install "
          "SciPy's wheel, or build Symtensor with -Ccmake.define.SYMTENSOR_PYTHON_LINKS_BLAS=ON");
    }
    for (const auto& [name, capsule] : exports) {
      routines[nb::cast<std::string>(name)] = nb::cast<nb::capsule>(capsule).data();
    }
  }
  return routines;
}

}  // namespace

void* find_routine(std::string_view name) {
  // No lock, which could deadlock with the GIL: threads that race each load their own table.
  static std::atomic<const Routines*> known = nullptr;
  if (known == nullptr) known = new Routines(load_routines());
  const Routines& routines = *known;
  const auto found = routines.find(name);
  return found == routines.end() ? nullptr : found->second;
}

std::string provider_name() { return "SciPy's"; }

}  // namespace symtensor::detail
