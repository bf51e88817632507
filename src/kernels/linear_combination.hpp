// A small matrix as a sum of multiples of others.
#pragma once

#include "kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

template <class Real>
class RowOfSum {
 public:
  RowOfSum(const LinearCombination& sum, int64_t row)
      : sum_(sum), row_(row), to_(static_cast<Real*>(sum.target) + row * sum.row_step) {}

  /// With the widest vectors that fit. The last one overlaps the one before it.
  template <int Bytes = __BIGGEST_ALIGNMENT__>
  [[gnu::always_inline]] void write(int64_t column, int64_t end) const {
    constexpr int size = VectorOf<Real, Bytes>::size;
    if constexpr (size > 1) {
      if (end - column < size) return write<Bytes / 2>(column, end);
    }
    for (; end - column > 2 * size; column += 4 * size) {
      write_vectors<Bytes, 4, false>(column, end - size);
    }
    if (end - column > size) {
      write_vectors<Bytes, 2, false>(column, end - size);
    } else if (column < end) {
      write_vectors<Bytes, 1, false>(column, end - size);
    }
  }

  /// The whole row. Only the lines of the cache that it shares with others are read.
  void write_past_cache() const {
    constexpr int bytes = __BIGGEST_ALIGNMENT__, size = bytes / sizeof(Real),
                  line = line_bytes / sizeof(Real);
    int64_t column = (-reinterpret_cast<std::uintptr_t>(to_) % line_bytes) / sizeof(Real);
    const int64_t end = column + (sum_.columns - column) / line * line;
    write(0, column);
    for (; end - column >= 4 * size; column += 4 * size) write_vectors<bytes, 4, true>(column, end);
    for (; column < end; column += size) write_vectors<bytes, 1, true>(column, end);
    write(end, sum_.columns);
  }

 private:
  // Rows are short and far apart, so the processor does not see the next ones coming.
  static void prefetch_ahead(const Real* at, int64_t row_step) {
    constexpr int64_t rows_ahead = 4;
    prefetch_to_l2(reinterpret_cast<std::intptr_t>(at) +
                   rows_ahead * row_step * int64_t{sizeof(Real)});
  }

  // None starts after `last`.
  template <int Bytes, int Vectors, bool PastCache>
  [[gnu::always_inline]] void write_vectors(int64_t column, int64_t last) const {
    using Vector = VectorOf<Real, Bytes>;
    typename Vector::Type parts[Vectors] = {};
    for (const LinearCombination::Term* term = sum_.terms; term != sum_.end; ++term) {
      const Real* from = static_cast<const Real*>(term->data) + row_ * term->row_step;
      const auto factor = Vector::broadcast(static_cast<Real>(term->factor));
      UNROLLED_FOR (n, Vectors) {
        const Real* at = from + smaller(column + n * Vector::size, last);
        prefetch_ahead(at, term->row_step);
        parts[n] += factor * Vector::load(at);
      }
    }
    UNROLLED_FOR (n, Vectors) {
      Real* at = to_ + smaller(column + n * Vector::size, last);
      if constexpr (PastCache) {
        Vector::store_past_cache(at, parts[n]);
      } else {
        prefetch_ahead(at, sum_.row_step);
        Vector::store(at, parts[n]);
      }
    }
  }

  const LinearCombination& sum_;
  int64_t row_;
  Real* to_;
};

template <class Real>
void combine_rows(const LinearCombination& given) {
  const LinearCombination sum = given;  // No store can change this one.
  const bool past_cache = sum.past_cache && sum.columns * int64_t{sizeof(Real)} >= 4 * line_bytes;
  for (int64_t row = 0; row < sum.rows; ++row) {
    const RowOfSum<Real> one(sum, row);
    past_cache ? one.write_past_cache() : one.write(0, sum.columns);
  }
}

}  // namespace
}  // namespace symtensor::detail
