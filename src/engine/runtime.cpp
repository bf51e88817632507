#include "symtensor/runtime.hpp"

#include "engine/isa.hpp"
#include "fortran/provider.hpp"
#include "support/parallel.hpp"

namespace symtensor {

std::string version() { return SYMTENSOR_VERSION; }
std::string isa() { return detail::active_isa().name; }
std::string blas_library() { return detail::provider_name(); }
int num_threads() { return detail::available_threads(); }

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const detail::Isa& one : detail::supported_isas()) names.push_back(one.name);
  return names;
}

}  // namespace symtensor
