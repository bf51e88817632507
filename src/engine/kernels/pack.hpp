// Packing: where irrep alignment, transposition and conversion of type all happen.
#pragma once

#include "engine/kernels/vector.hpp"

namespace symtensor::detail {
namespace {  // Each instruction set needs its own copy.

template <class To, class From, int Width>
class Packer {
 public:
  static void pack(const void* tensor, const Window& window, void* panels) {
    const Packer packer(static_cast<const From*>(tensor), static_cast<To*>(panels), window.columns);
    if (window.rows % Width != 0) {
      __builtin_memset(packer.at(window.rows / Width * Width, 0), 0,
                       sizeof(To) * Width * window.columns);
    }
    for (int64_t r = 0; r < window.row_runs; ++r) {
      for (int64_t c = 0; c < window.column_runs; ++c) {
        packer.patch(
            {window.row_offsets + c * window.rows, window.row_bounds[r], window.row_bounds[r + 1]},
            {window.column_offsets + r * window.columns, window.column_bounds[c],
             window.column_bounds[c + 1]});
      }
    }
  }

 private:
  struct Run {
    const int64_t* offsets;
    int64_t begin, end;
  };

  /// So many streams at once the hardware still prefetches.
  static constexpr int64_t streams = 16;

  Packer(const From* tensor, To* panels, int64_t depth)
      : tensor_(tensor), panels_(panels), depth_(depth) {}

  To* at(int64_t i, int64_t j) const {
    return panels_ + (i / Width * depth_ + j) * Width + i % Width;
  }

  template <int Length>
  static void copy(To* __restrict to, const From* __restrict from) {
    if constexpr (__is_same(To, From)) {
      __builtin_memcpy(to, from, Length * sizeof(To));
    } else {
      constexpr int parts = sizeof(from->part) / sizeof(from->part[0]);
      for (int i = 0; i < Length; ++i) {
        to[i] = {};
        for (int p = 0; p < parts; ++p) to[i].part[p] = from[i].part[p];
      }
    }
  }

  void patch(const Run& rows, const Run& columns) const {
    // Reading follows the tensor: along the inner index if that is its closer one, else across
    // all panels for a few values of the inner index at a time.
    const bool across =
        rows.end - rows.begin > Width && columns.end - columns.begin > streams &&
        distance(rows.offsets[rows.begin], rows.offsets[rows.begin + 1]) <
            distance(columns.offsets[columns.begin], columns.offsets[columns.begin + 1]);
    const int64_t step = across ? streams : columns.end - columns.begin;
    for (int64_t j = columns.begin; j < columns.end; j += step) {
      const int64_t length = smaller(step, columns.end - j);
      for (int64_t i = rows.begin; i < rows.end;) {
        const int64_t lanes = smaller(Width - i % Width, rows.end - i);
        if (lanes == Width) {
          whole_panel<Width>(at(i, j), rows.offsets + i, columns.offsets + j, length);
        } else {
          part_of_panel(at(i, j), rows.offsets + i, lanes, columns.offsets + j, length);
        }
        i += lanes;
      }
    }
  }

  /// Copies in the longest pieces, of at most `Piece` rows, that are contiguous.
  template <int Piece>
  void whole_panel(To* to, const int64_t* rows, const int64_t* columns, int64_t length) const {
    if constexpr (Piece > 1) {
      constexpr int shorter = Piece % 2 == 0 ? Piece / 2 : Width % 2 == 0 ? 2 : 1;
      if (!is_consecutive<Piece>(rows, Width)) {
        return whole_panel<shorter>(to, rows, columns, length);
      }
    }
    if constexpr (Piece == 1 && Width % 2 == 0 && sizeof(To) == 8 && __is_same(To, From)) {
      if (length % 2 == 0 && is_consecutive<2>(columns, length)) {
        return transpose<Width>(to, rows, columns, length);
      }
    }
    // At most eight addresses at a time, so that they stay in registers.
    constexpr int pieces = Width / Piece < 8 ? Width / Piece : 8;
    for (int first = 0; first < Width; first += pieces * Piece) {
      const From* from[pieces];
      for (int p = 0; p < pieces; ++p) from[p] = tensor_ + rows[first + p * Piece];
      for (int64_t j = 0; j < length; ++j) {
        const int64_t column = columns[j];
#pragma GCC unroll 8
        for (int p = 0; p < pieces; ++p) {
          copy<Piece>(to + j * Width + first + p * Piece, from[p] + column);
        }
      }
    }
  }

  /// For elements of 8 bytes that lie in pairs along the inner index: moves them pair by pair.
  template <int Rows>
  void transpose(To* to, const int64_t* rows, const int64_t* columns, int64_t length) const {
    using Pair = VectorOf<std::uint64_t, 16>::Type;
    constexpr int now = Rows < 8 ? Rows : 8;
    const From* from[now];
    for (int i = 0; i < now; ++i) from[i] = tensor_ + rows[i];
    for (int64_t j = 0; j < length; j += 2) {
      const int64_t column = columns[j];
      unrolled<now / 2>([&](int i) {
        Pair x, y;
        __builtin_memcpy(&x, from[2 * i] + column, sizeof(Pair));
        __builtin_memcpy(&y, from[2 * i + 1] + column, sizeof(Pair));
        const Pair first = {x[0], y[0]};
        const Pair second = {x[1], y[1]};
        __builtin_memcpy(to + j * Width + 2 * i, &first, sizeof(Pair));
        __builtin_memcpy(to + (j + 1) * Width + 2 * i, &second, sizeof(Pair));
      });
    }
    if constexpr (Rows > now) transpose<Rows - now>(to + now, rows + now, columns, length);
  }

  void part_of_panel(To* to, const int64_t* rows, int64_t lanes, const int64_t* columns,
                     int64_t length) const {
    for (int64_t i = 0; i < lanes; ++i) {
      const From* from = tensor_ + rows[i];
      for (int64_t j = 0; j < length; ++j) copy<1>(to + j * Width + i, from + columns[j]);
    }
  }

  const From* tensor_;
  To* panels_;
  int64_t depth_;
};

}  // namespace
}  // namespace symtensor::detail
