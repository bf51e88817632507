// The limits within which no integer arithmetic overflows. docs/conventions.md states them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace symtensor::detail {

using std::int64_t;

inline constexpr int max_order = 64;
/// With these three, a sum of `max_order` terms `sign * charge` stays below 2^62.
inline constexpr int64_t max_charge = int64_t{1} << 40;
inline constexpr int max_sign = 1 << 15;
inline constexpr int64_t max_elements = int64_t{1} << 56;
inline constexpr int64_t max_blocks = int64_t{1} << 32;
/// Entries in any one table of sector tuples.
inline constexpr int64_t max_table = int64_t{1} << 27;

/// In bytes.
inline constexpr int64_t cache_line = 64;

/// Sums and products of sizes stick at `max_elements + 1`, so one check at the end suffices.
constexpr int64_t capped_sum(int64_t a, int64_t b) {
  return a + b > max_elements ? max_elements + 1 : a + b;
}

constexpr int64_t capped_product(int64_t a, int64_t b) {
  int64_t product = 0;
  return __builtin_mul_overflow(a, b, &product) || product > max_elements ? max_elements + 1
                                                                          : product;
}

constexpr int64_t ceil_div(int64_t a, int64_t b) { return (a + b - 1) / b; }
constexpr int64_t round_up(int64_t a, int64_t step) { return ceil_div(a, step) * step; }

/// The size of a container as the `int` that numbers legs, sectors and indices.
template <class Container>
constexpr int count(const Container& items) {
  return static_cast<int>(items.size());
}

/// `first`, `first + 1`, and so on.
inline std::vector<int> numbers(int length, int first = 0) {
  std::vector<int> result(length);
  for (int& number : result) number = first++;
  return result;
}

/// The axes that undo these.
inline std::vector<int> inverse_order(const std::vector<int>& axes) {
  std::vector<int> inverse(axes.size());
  for (int n = 0; n < count(axes); ++n) inverse[axes[n]] = n;
  return inverse;
}

/// The heap memory of a vector, for the cache's budget.
template <class Vector>
constexpr int64_t bytes_of(const Vector& items) {
  return static_cast<int64_t>(items.capacity() * sizeof(typename Vector::value_type));
}

}  // namespace symtensor::detail
