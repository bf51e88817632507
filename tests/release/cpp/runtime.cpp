#include <symtensor/runtime.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  check(!st::version().empty() && !st::isa().empty() && !st::blas_library().empty());
  check(st::available_isas().back() == "portable" && st::num_threads() >= 1);
  st::set_cache_limit(1000);
  st::clear_cache();
  const st::CacheInfo info = st::cache_info();
  const auto [entries, bytes, max_bytes, hits, misses] = info;
  check(entries + bytes + hits + misses == 0 && max_bytes == 1000);
  check(info.entries + info.bytes + info.hits + info.misses == 0 && info.max_bytes == 1000);
}
