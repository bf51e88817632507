// The sizes of the CPU's caches, from which the executors derive their blocks.
#pragma once

#include <cstdint>

namespace symtensor::detail {

inline constexpr std::int64_t kib = 1024;
inline constexpr std::int64_t mib = kib * kib;

/// Of one core, in bytes.
struct Caches {
  std::int64_t l1, l2;
};

const Caches& cache_sizes();

}  // namespace symtensor::detail
