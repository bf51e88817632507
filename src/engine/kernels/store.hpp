// Writing register tiles straight to the blocks of C.
#pragma once

#include "engine/kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

template <class Real, int Parts, int Bytes>
class Destination {
 public:
  using Whole = VectorOf<Real, Bytes>;
  using Vector = typename Whole::Type;
  using Element = Number<Real, Parts>;
  static constexpr int lanes = Whole::size / Parts;

  explicit Destination(const Update& update)
      : window_(update.window),
        c_(static_cast<Element*>(update.c)),
        add_(update.add),
        shift_(update.column_shift),
        regular_(shift_ > 0 || (window_.row_runs == 1 && window_.column_runs == 1 &&
                                window_.columns % lanes == 0 &&
                                is_consecutive<lanes>(window_.column_offsets, window_.columns))),
        uncached_(update.uncached && regular_ && has_whole_lines()) {
    if (regular_) return;
    for (int64_t r = 0; r < window_.row_runs; ++r) {
      const int64_t* offsets = window_.column_offsets + r * window_.columns;
      for (int64_t i = window_.row_bounds[r], end = window_.row_bounds[r + 1]; i < end; ++i) {
        columns_of_row_[i] = offsets;
      }
    }
    int run = 0;
    for (int64_t j = 0; j < window_.columns; j += lanes) {
      while (j >= window_.column_bounds[run + 1]) ++run;
      const bool in_one_run = j + lanes <= window_.column_bounds[run + 1];
      slot(j) = {run, in_one_run ? longest_piece<lanes>(j) : 1,
                 window_.row_offsets + run * window_.rows};
    }
  }

  /// Of the vector that starts at `column`.
  Element* address(int64_t row, int64_t column) {
    if (regular_) return c_ + window_.row_offsets[row] + column_offset(column);
    return c_ + slot(column).rows[row] + columns_of_row_[row][column];
  }

  /// Stores the tile whose vector v of row r is `value(r, v)`.
  template <int Rows, int Vectors, class Value>
  [[gnu::always_inline]] void store(int64_t row, int64_t column, const Value& value) {
    const auto to_addresses = [&](const auto& address) __attribute__((always_inline)) {
      const auto each = [&](const auto& combine) __attribute__((always_inline)) {
        unrolled<Rows>([&](int r) __attribute__((always_inline)) {
          unrolled<Vectors>([&](int v) __attribute__((always_inline)) {
            Whole::store(address(r, v), combine(value(r, v), address(r, v)));
          });
        });
      };
      if (add_) return each([](Vector x, Element* to) { return x + Whole::load(to); });
      each([](Vector x, Element*) { return x; });
    };
    if (regular_) {
      Element* starts[Vectors];
      unrolled<Vectors>([&](int v) { starts[v] = c_ + column_offset(column + v * lanes); });
      const int64_t* rows = window_.row_offsets + row;
      if (uncached_) {
        return unrolled<Rows>([&](int r) __attribute__((always_inline)) {
          unrolled<Vectors>([&](int v) __attribute__((always_inline)) {
            Whole::store_past_cache(starts[v] + rows[r], value(r, v));
          });
        });
      }
      return to_addresses([&](int r, int v) { return starts[v] + rows[r]; });
    }
    const Slot* slots = &slot(column);
    bool contiguous = true;
    unrolled<Vectors>([&](int v) { contiguous &= slots[v].piece == lanes; });
    if (contiguous) {
      return to_addresses([&](int r, int v) {
        return c_ + slots[v].rows[row + r] + columns_of_row_[row + r][column + v * lanes];
      });
    }
    Vector spilled[Vectors][Rows];
    unrolled<Rows>([&](int r) __attribute__((always_inline)) {
      unrolled<Vectors>([&](int v) __attribute__((always_inline)) { spilled[v][r] = value(r, v); });
    });
    for (int v = 0; v < Vectors; ++v) scatter<Rows, lanes>(spilled[v], row, column + v * lanes);
  }

 private:
  /// Where a vector of columns goes.
  struct Slot {
    /// The run of its first column.
    int run;
    /// It is contiguous in aligned pieces of this many lanes.
    int piece;
    /// The row offsets for that run.
    const int64_t* rows;
  };

  /// In a regular window.
  int64_t column_offset(int64_t column) const {
    return window_.column_offsets[column >> shift_] + (column & ((1 << shift_) - 1));
  }

  /// Whether each row of a regular window consists of whole cache lines.
  bool has_whole_lines() const {
    constexpr int64_t per_line = line_bytes / sizeof(Element);
    int64_t misfit = window_.columns;
    for (int64_t i = 0; i < window_.rows; ++i) misfit |= window_.row_offsets[i];
    int64_t gaps = reinterpret_cast<std::intptr_t>(c_) % line_bytes;
    for (int64_t j = 0; j + per_line <= window_.columns; j += per_line) {
      misfit |= column_offset(j);
      for (int64_t lane = lanes; lane < per_line; lane += lanes) {
        gaps |= column_offset(j + lane) - column_offset(j) - lane;
      }
    }
    return gaps == 0 && misfit % per_line == 0;
  }

  Slot& slot(int64_t column) { return slots_[static_cast<std::uint64_t>(column) / lanes]; }

  template <int Piece>
  int longest_piece(int64_t column) const {
    if constexpr (Piece > 1) {
      for (int64_t r = 0; r < window_.row_runs; ++r) {
        const int64_t* offsets = window_.column_offsets + r * window_.columns + column;
        if (!is_consecutive<Piece>(offsets, lanes)) return longest_piece<Piece / 2>(column);
      }
    }
    return Piece;
  }

  /// Stores one vector per row, in the pieces that its slot allows.
  template <int Rows, int Piece>
  [[gnu::noinline]] void scatter(const Vector* values, int64_t row, int64_t column) {
    const Slot where = slot(column);
    if constexpr (Piece > 1) {
      if (where.piece < Piece) return scatter<Rows, Piece / 2>(values, row, column);
    }
    using Part = VectorOf<Real, Piece * sizeof(Element)>;
    const int64_t* row_offsets = where.rows + row;
    const int64_t* next_run = window_.column_bounds + where.run + 1;
    const int64_t end = smaller(lanes, window_.columns - column);
#pragma GCC unroll 1
    for (int64_t lane = 0; lane < end; lane += Piece) {
      if (column + lane == *next_run) {
        row_offsets += window_.rows;
        ++next_run;
      }
      const auto to = [&](int r) {
        return c_ + row_offsets[r] + columns_of_row_[row + r][column + lane];
      };
      const auto part = [&](int r) {
        return Part::load(reinterpret_cast<const Element*>(values + r) + lane);
      };
      if (add_) {
        unrolled<Rows>([&](int r) { Part::store(to(r), part(r) + Part::load(to(r))); });
      } else {
        unrolled<Rows>([&](int r) { Part::store(to(r), part(r)); });
      }
    }
  }

  const Window window_;
  Element* const c_;
  const bool add_;
  const int shift_;
  /// One run each way, and whole vectors throughout: the tables below are not needed.
  const bool regular_;
  const bool uncached_;
  /// The column offsets for the run of each row.
  const int64_t* columns_of_row_[max_update_rows];
  Slot slots_[max_update_columns / lanes];
};

}  // namespace
}  // namespace symtensor::detail
