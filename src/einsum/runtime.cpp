#include "symtensor/runtime.hpp"

#include "blas_lapack/provider.hpp"
#include "kernels/isa.hpp"
#include "support/buffer_pool.hpp"
#include "support/message.hpp"
#include "support/parallel.hpp"

namespace symtensor {

std::string version() { return SYMTENSOR_VERSION; }
std::string isa() { return detail::active_isa().name; }
std::string blas_library() { return detail::provider_name(); }
int num_threads() { return detail::available_threads(); }
std::int64_t buffer_bytes() { return detail::pooled_bytes(); }

void set_buffer_limit(std::int64_t max_bytes) {
  if (max_bytes < 0) detail::fail("set_buffer_limit: the limit must be 0 or more, got ", max_bytes);
  detail::set_pool_limit(max_bytes);
}

std::vector<std::string> available_isas() {
  std::vector<std::string> names;
  for (const detail::Isa& one : detail::supported_isas()) names.push_back(one.name);
  return names;
}

}  // namespace symtensor
