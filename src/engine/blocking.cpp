#include "engine/blocking.hpp"

#include <unistd.h>

#include <algorithm>

namespace symtensor::detail {
namespace {

constexpr int64_t kib = 1024;
constexpr int64_t mib = kib * kib;

struct Caches {
  int64_t l1 = 32 * kib;
  int64_t l2 = 512 * kib;
};

Caches detect_caches() {
  Caches caches;
#ifdef _SC_LEVEL2_CACHE_SIZE
  // Virtual machines may report nothing, or nonsense.
  const auto trust = [](int64_t& size, int64_t reported, int64_t least, int64_t most) {
    if (reported >= least) size = std::min(reported, most);
  };
  trust(caches.l1, sysconf(_SC_LEVEL1_DCACHE_SIZE), 16 * kib, 64 * kib);
  trust(caches.l2, sysconf(_SC_LEVEL2_CACHE_SIZE), 128 * kib, 2 * mib);
#endif
  return caches;
}

// The size of the fewest equal blocks, in whole units and of at most `most`, that cover `extent`.
int64_t even_block(int64_t extent, int64_t most, int64_t unit) {
  most = std::max(most / unit, int64_t{1}) * unit;
  return round_up(ceil_div(extent, ceil_div(extent, most)), unit);
}

}  // namespace

Blocking choose_blocking(const Kernel& kernel, DType dtype, const Product& product, int threads) {
  static const Caches caches = detect_caches();
  const int64_t size = itemsize(dtype);
  const int64_t m = product[rows].size();
  const int64_t n = product[columns].size();
  const int64_t k = product[inner].size();

  Blocking blocking = {};
  blocking.depth = std::min(k, even_block(k, caches.l1 * 3 / 8 / (kernel.tile_rows * size), 8));
  const int64_t line = blocking.depth * size;
  blocking.columns = even_block(n, std::min(max_update_columns, caches.l2 / 2 / line), kernel.tile_columns);
  blocking.single_use = n <= blocking.columns;
  // All threads together stay well under the promised 64 MiB.
  const int64_t budget = std::clamp(32 * mib / threads, 256 * kib, 6 * mib);
  blocking.rows = even_block(m, blocking.single_use ? m + kernel.tile_rows : budget / line, kernel.tile_rows);
  blocking.strip = even_block(blocking.rows, std::min(int64_t{512}, caches.l2 / 4 / line), kernel.tile_rows);
  return blocking;
}

}  // namespace symtensor::detail
