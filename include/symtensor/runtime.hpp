#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace symtensor {

std::string version();

/// The instruction set of the kernels in use: "avx512", "avx2" or "portable". It is the best that
/// the CPU has, unless the environment variable `SYMTENSOR_ISA` names another.
std::string isa();
/// The instruction sets that this CPU can run, best first.
std::vector<std::string> available_isas();

/// The library behind `Backend::blas`, or "none".
std::string blas_library();

/// The threads that a large contraction would use if called from here: OpenMP's setting, or 1
/// inside a parallel region.
int num_threads();

/// The state of the cache of plans.
struct CacheInfo {
  std::int64_t entries = 0;
  std::int64_t bytes = 0;
  std::int64_t max_bytes = 0;
  std::int64_t hits = 0;
  std::int64_t misses = 0;
};

CacheInfo cache_info();
/// Forgets all plans, and gives the buffers that are kept for reuse back to the system.
void clear_cache();
/// The plans used least recently go when the cache would grow past `max_bytes`.
void set_cache_limit(std::int64_t max_bytes);

/// The memory of large tensors that are gone, which is kept for new ones of their size.
std::int64_t buffer_bytes();
/// The most of that to keep: by default 512 MiB. The oldest buffers go first.
void set_buffer_limit(std::int64_t max_bytes);

}  // namespace symtensor
