#include "kernels/caches.hpp"

#include <unistd.h>

#include <algorithm>

namespace symtensor::detail {
namespace {

Caches detect_caches() {
  Caches caches = {32 * kib, 512 * kib};
#ifdef _SC_LEVEL2_CACHE_SIZE
  // Virtual machines may report nothing, or nonsense.
  const auto trust = [](std::int64_t& size, std::int64_t reported, std::int64_t least,
                        std::int64_t most) {
    if (reported >= least) size = std::min(reported, most);
  };
  trust(caches.l1, sysconf(_SC_LEVEL1_DCACHE_SIZE), 16 * kib, 64 * kib);
  trust(caches.l2, sysconf(_SC_LEVEL2_CACHE_SIZE), 128 * kib, 2 * mib);
#endif
  return caches;
}

}  // namespace

const Caches& cache_sizes() {
  static const Caches caches = detect_caches();
  return caches;
}

}  // namespace symtensor::detail
