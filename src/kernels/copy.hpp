// Moving a few elements, whose number is known when compiling.
#pragma once

#include "kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

/// The greatest power of two below `n`.
constexpr int power_below(int n) { return n <= 2 ? 1 : 2 * power_below((n + 1) / 2); }

/// Calls `use.operator()<Size>()` for parts that add up to `count`: those of `Most`, and then
/// powers of two.
template <int Most, class Use>
[[gnu::always_inline]] inline void in_parts(int64_t count, const Use& use) {
  for (; count >= Most; count -= Most) use.template operator()<Most>();
  if constexpr (Most > 1) {
    if (count > 0) in_parts<power_below(Most)>(count, use);
  }
}

/// In the widest vectors there are. Tuned for no processor, `memcpy` takes 16 bytes at a time.
template <int Count, class Real>
[[gnu::always_inline]] inline void copy_reals(Real* to, const Real* from) {
  using Part =
      VectorOf<Real, smaller(power_below(Count + 1) * sizeof(Real), __BIGGEST_ALIGNMENT__)>;
  Part::store(to, Part::load(from));
  if constexpr (Count > Part::size)
    copy_reals<Count - Part::size>(to + Part::size, from + Part::size);
}

template <int Count, class ToReal, int ToParts, class FromReal, int FromParts>
[[gnu::always_inline]] inline void copy(Number<ToReal, ToParts>* __restrict to,
                                        const Number<FromReal, FromParts>* __restrict from) {
  if constexpr (__is_same(ToReal, FromReal) && ToParts == FromParts) {
    copy_reals<Count * ToParts>(reinterpret_cast<ToReal*>(to),
                                reinterpret_cast<const ToReal*>(from));
  } else {
    for (int i = 0; i < Count; ++i) {
      to[i] = {};
      for (int p = 0; p < FromParts; ++p) to[i].part[p] = from[i].part[p];
    }
  }
}

/// Lanes of `a` and, numbered on, of `b`.
template <int... Lane, class Vector>
[[gnu::always_inline]] inline Vector shuffle(Vector a, Vector b) {
#ifdef __clang__
  return __builtin_shufflevector(a, b, Lane...);
#else
  return __builtin_shuffle(a, b, decltype(a < b){Lane...});
#endif
}

/// Sets `to[j * Step + i]` to `rows[i][offset + j]`, for `Side` elements that make 16 bytes.
template <int Side, int Step, class Real, int Parts>
[[gnu::always_inline]] inline void transpose_square(Number<Real, Parts>* to,
                                                    const Number<Real, Parts>* const* rows,
                                                    int64_t offset) {
  using Row = VectorOf<Real, 16>;
  const auto row = [&](int i) { return Row::load(rows[i] + offset); };
  const auto interleave_halves = [to](int j, auto x, auto y) {
    if constexpr (Row::size == 2) {
      Row::store(to + j * Step, shuffle<0, 2>(x, y));
      Row::store(to + (j + 1) * Step, shuffle<1, 3>(x, y));
    } else {
      Row::store(to + j * Step, shuffle<0, 1, 4, 5>(x, y));
      Row::store(to + (j + 1) * Step, shuffle<2, 3, 6, 7>(x, y));
    }
  };
  if constexpr (Side == 2) {
    interleave_halves(0, row(0), row(1));
  } else {
    const typename Row::Type a = row(0), b = row(1), c = row(2), d = row(3);
    interleave_halves(0, shuffle<0, 4, 1, 5>(a, b), shuffle<0, 4, 1, 5>(c, d));
    interleave_halves(2, shuffle<2, 6, 3, 7>(a, b), shuffle<2, 6, 3, 7>(c, d));
  }
}

}  // namespace
}  // namespace symtensor::detail
