// Stores that go straight to memory. An ordinary store first reads the line that it overwrites.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <bit>
#include <complex>
#include <cstdint>
#include <type_traits>

#include "support/limits.hpp"

namespace symtensor::detail {

/// A target this large will have left the cache before it is read.
inline constexpr int64_t bytes_beyond_cache = int64_t{32} << 20;

/// `line[i] = value(i)` for i below `size`. The whole cache lines among them bypass the cache,
/// which is faster for memory that is not in it, and far slower for memory that is.
/// `per_line` is called for each of those.
template <class T, class Value, class PerLine>
[[gnu::always_inline]] inline void store_past_cache(T* line, int64_t size, const Value& value,
                                                    const PerLine& per_line) {
  int64_t i = 0;
#ifdef __SSE2__
  constexpr int per_vector = 16 / sizeof(T);
  for (; i < size && reinterpret_cast<std::uintptr_t>(line + i) % 64 != 0; ++i) line[i] = value(i);
  while (i + 4 * per_vector <= size) {
    per_line();
#pragma GCC unroll 4
    for (int v = 0; v < 4; ++v, i += per_vector) {
      __m128i vector;
      if constexpr (std::is_same_v<T, std::complex<double>>) {
        const T x = value(i);
        vector = _mm_castpd_si128(_mm_set_pd(x.imag(), x.real()));
      } else if constexpr (sizeof(T) == 8) {
        vector = _mm_castpd_si128(
            _mm_set_pd(std::bit_cast<double>(T(value(i + 1))), std::bit_cast<double>(T(value(i)))));
      } else {
        vector = _mm_castps_si128(_mm_set_ps(value(i + 3), value(i + 2), value(i + 1), value(i)));
      }
      _mm_stream_si128(reinterpret_cast<__m128i*>(line + i), vector);
    }
  }
#endif
  for (; i < size; ++i) line[i] = value(i);
}

/// Call this before another thread may read what was stored so.
inline void finish_stores_past_cache() {
#ifdef __SSE2__
  _mm_sfence();
#endif
}

}  // namespace symtensor::detail
