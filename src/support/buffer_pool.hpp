// Large buffers that have been freed, kept for the next result of their size.
//
// `malloc` gives such memory back to the system, and the first touch of fresh pages can take longer
// than the contraction that fills them.
#pragma once

#include "support/limits.hpp"

namespace symtensor::detail {

/// Memory from `malloc`.
struct Buffer {
  void* start = nullptr;
  int64_t bytes = 0;
};

/// `malloc` reuses smaller ones well by itself.
inline constexpr int64_t least_pooled_bytes = 128 << 10;

/// One of that size or a little more. If there is none, it frees as much instead, so that the pool
/// hardly raises the peak of the library's memory.
Buffer take_from_pool(int64_t bytes);
/// Frees it, or older ones, if the pool would pass its limit.
void give_to_pool(Buffer buffer) noexcept;

/// Returns whether it held anything.
bool empty_pool();
int64_t pooled_bytes();
void set_pool_limit(int64_t bytes);

}  // namespace symtensor::detail
