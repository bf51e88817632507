// The micro-kernel, and the two loops around it. One template serves all instruction sets.
//
// Complex numbers use the real loop as it is. A row of the tile takes two rows of accumulators:
// the real part of A's element times B's interleaved numbers, and its imaginary part times the
// same. They are combined once, when the tile is stored, and conjugation costs a sign there.
#pragma once

#include "engine/kernels/pack.hpp"

namespace symtensor::detail {
namespace {  // NOLINT(*-namespaces): each instruction set needs its own copy

template <class Real, int Bytes>
struct VectorOf {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops the attribute from a dependent alias
  typedef Real type __attribute__((vector_size(Bytes)));
};

/// `Isa` gives `vector_bytes`, and the tile's size in accumulators: `rows` x `vectors`.
template <class Isa, class Real, int Parts>
class Updater {
 public:
  static constexpr int reals = Isa::vector_bytes / sizeof(Real);
  static constexpr int lanes = reals / Parts;
  static constexpr int tile_rows = Isa::rows / Parts;
  static constexpr int tile_columns = Isa::vectors * lanes;

  static void update(const Update& update) {
    Updater updater(update);
    updater.run();
  }

 private:
  using Vector = typename VectorOf<Real, Isa::vector_bytes>::type;
  using Element = Number<Real, Parts>;

  /// Where a vector of columns goes in C.
  struct Slot {
    /// The row offsets for the run of its first column.
    const int64_t* rows;
    /// It is contiguous in aligned pieces of this many lanes; 0 if it spans runs or is cut short.
    int64_t piece;
  };

  explicit Updater(const Update& update)  // NOLINT(*-member-init): find_slots fills the slots
      : update_(update), window_(update.window), c_(static_cast<Element*>(update.c)) {
    // With x = Re(a) b and y = Im(a) b, and with a prime for swapping each pair of lanes, the
    // product is p = x + i y = x + (-1, 1) y', and alpha p = Re(alpha) p + Im(alpha) (-1, 1) p'.
    const Real a_sign = update.conjugate_a ? -1 : 1;
    const Real b_sign = update.conjugate_b ? -1 : 1;
    for (int i = 0; i < reals; ++i) {
      x_signs_[i] = i % 2 == 0 ? 1 : b_sign;
      y_signs_[i] = i % 2 == 0 ? -a_sign * b_sign : a_sign;
      alpha_imag_[i] = static_cast<Real>(i % 2 == 0 ? -update.alpha_imag : update.alpha_imag);
    }
    find_slots();
  }

  static Vector load(const void* from) {
    Vector vector;
    __builtin_memcpy(&vector, from, sizeof(Vector));
    return vector;
  }

  static Vector swap_pairs(Vector vector) {
    Vector swapped;
#pragma GCC unroll 16
    for (int i = 0; i < reals; ++i) swapped[i] = vector[i ^ 1];
    return swapped;
  }

  template <int Piece>
  int64_t longest_piece(int64_t column) const {
    if constexpr (Piece > 1) {
      for (int64_t r = 0; r < window_.row_runs; ++r) {
        const int64_t* offsets = window_.column_offsets + r * window_.columns + column;
        for (int i = 0; i < lanes; i += Piece) {
          if (!is_consecutive<Piece>(offsets + i)) return longest_piece<Piece / 2>(column);
        }
      }
    }
    return Piece;
  }

  void find_slots() {
    int64_t run = 0;
    for (int64_t j = 0; j < window_.columns; j += lanes) {
      while (j >= window_.column_bounds[run + 1]) ++run;
      const bool in_one_run = j + lanes <= window_.column_bounds[run + 1];
      slots_[j / lanes] = {window_.row_offsets + run * window_.rows, in_one_run ? longest_piece<lanes>(j) : 0};
    }
  }

  void run() {
    const int64_t depth = update_.depth;
    int64_t run = 0;
    for (row_ = 0; row_ < window_.rows; row_ += tile_rows) {
      const int64_t rows = smaller(tile_rows, window_.rows - row_);
      for (int64_t r = 0; r < rows; ++r) {
        while (row_ + r >= window_.row_bounds[run + 1]) ++run;
        columns_of_row_[r] = window_.column_offsets + run * window_.columns;
      }
      row_of_tiles<tile_rows>(rows, static_cast<const Real*>(update_.a) + row_ * depth * Parts);
    }
  }

  /// A's panel stays in the L1 cache while those of B stream past it from L2.
  template <int Rows>
  void row_of_tiles(int64_t rows, const Real* a) const {
    if constexpr (Rows > 1) {
      if (rows < Rows) return row_of_tiles<Rows - 1>(rows, a);
    }
    const Real* b = static_cast<const Real*>(update_.b);
    int64_t column = 0;
    for (; column + tile_columns - lanes < window_.columns; column += tile_columns) {
      tile<Rows, Isa::vectors>(a, b + column * update_.depth * Parts, column);
    }
    if (column < window_.columns) last_tile<Rows, Isa::vectors - 1>(a, b + column * update_.depth * Parts, column);
  }

  template <int Rows, int Vectors>
  void last_tile(const Real* a, const Real* b, int64_t column) const {
    if constexpr (Vectors > 1) {
      if (column + (Vectors - 1) * lanes >= window_.columns) return last_tile<Rows, Vectors - 1>(a, b, column);
    }
    tile<Rows, Vectors>(a, b, column);
  }

  Element* address(int r, int64_t column) const {
    return c_ + slots_[column / lanes].rows[row_ + r] + columns_of_row_[r][column];
  }

  template <int Rows, int Vectors>
  [[gnu::noinline]] void tile(const Real* a, const Real* b, int64_t column) const {
    const int64_t depth = update_.depth;
    if (depth >= 32) {
      for (int r = 0; r < Rows; ++r) {
        for (int v = 0; v < Vectors; ++v) __builtin_prefetch(address(r, column + v * lanes), 1);
      }
    }

    Vector sums[Rows * Parts][Vectors] = {};
#pragma GCC unroll 4
    for (int64_t k = 0; k < depth; ++k, a += Isa::rows, b += Isa::vectors * reals) {
      Vector row_of_b[Vectors];
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; ++v) row_of_b[v] = load(b + v * reals);
#pragma GCC unroll 16
      for (int r = 0; r < Rows * Parts; ++r) {
#pragma GCC unroll 8
        for (int v = 0; v < Vectors; ++v) sums[r][v] += a[r] * row_of_b[v];
      }
    }

    const auto result = [&](int r, int v) __attribute__((always_inline)) {
      const auto alpha = static_cast<Real>(update_.alpha_real);
      if constexpr (Parts == 1) {
        return alpha * sums[r][v];
      } else {
        const Vector product = x_signs_ * sums[2 * r][v] + y_signs_ * swap_pairs(sums[2 * r + 1][v]);
        return alpha * product + alpha_imag_ * swap_pairs(product);
      }
    };
    bool contiguous = true;
    for (int v = 0; v < Vectors; ++v) contiguous &= slots_[column / lanes + v].piece == lanes;
    if (contiguous) {
#pragma GCC unroll 16
      for (int r = 0; r < Rows; ++r) {
#pragma GCC unroll 8
        for (int v = 0; v < Vectors; ++v) {
          Element* to = address(r, column + v * lanes);
          const Vector value = update_.add ? result(r, v) + load(to) : result(r, v);
          __builtin_memcpy(to, &value, sizeof(Vector));
        }
      }
      return;
    }
    Vector spilled[Vectors][Rows];
#pragma GCC unroll 16
    for (int r = 0; r < Rows; ++r) {
#pragma GCC unroll 8
      for (int v = 0; v < Vectors; ++v) spilled[v][r] = result(r, v);
    }
    for (int v = 0; v < Vectors; ++v) scatter<lanes>(spilled[v], Rows, column + v * lanes);
  }

  /// Stores one vector per row, in the pieces that its slot allows.
  template <int Piece>
  [[gnu::noinline]] void scatter(const Vector* values, int rows, int64_t column) const {
    const Slot& slot = slots_[column / lanes];
    if constexpr (Piece > 1) {
      if (slot.piece < Piece) return scatter<Piece / 2>(values, rows, column);
    }
    const int64_t* row_offsets = slot.rows + row_;
    int64_t run = slot.piece > 0 ? 0 : (slot.rows - window_.row_offsets) / window_.rows;
    for (int64_t lane = 0; lane < smaller(lanes, window_.columns - column); lane += Piece) {
      if (slot.piece == 0 && column + lane == window_.column_bounds[run + 1]) {
        row_offsets += window_.rows;
        ++run;
      }
      for (int r = 0; r < rows; ++r) {
        using Part = typename VectorOf<Real, Piece * sizeof(Element)>::type;
        Element* to = c_ + row_offsets[r] + columns_of_row_[r][column + lane];
        Part value;
        __builtin_memcpy(&value, reinterpret_cast<const Element*>(values + r) + lane, sizeof(Part));
        if (update_.add) {
          Part old;
          __builtin_memcpy(&old, to, sizeof(Part));
          value += old;
        }
        __builtin_memcpy(to, &value, sizeof(Part));
      }
    }
  }

  const Update update_;
  const Window window_;
  Element* const c_;
  Vector x_signs_, y_signs_, alpha_imag_;
  /// The first row of the present tiles, and the column offsets for each of their rows.
  int64_t row_ = 0;
  const int64_t* columns_of_row_[tile_rows];
  Slot slots_[max_update_columns / lanes];
};

template <class Real, int Parts, class FromReal, int FromParts, int Width>
constexpr Pack packer() {
  if constexpr (sizeof(FromReal) <= sizeof(Real) && FromParts <= Parts) {
    return Packer<Number<Real, Parts>, Number<FromReal, FromParts>, Width>::pack;
  } else {
    return nullptr;
  }
}

template <class Isa, class Real, int Parts>
constexpr Kernel make_kernel() {
  using Tile = Updater<Isa, Real, Parts>;
  constexpr int m = Tile::tile_rows;
  constexpr int n = Tile::tile_columns;
  return {m, n, Tile::lanes,
          {packer<Real, Parts, float, 1, m>(), packer<Real, Parts, double, 1, m>(),
           packer<Real, Parts, float, 2, m>(), packer<Real, Parts, double, 2, m>()},
          {packer<Real, Parts, float, 1, n>(), packer<Real, Parts, double, 1, n>(),
           packer<Real, Parts, float, 2, n>(), packer<Real, Parts, double, 2, n>()},
          Tile::update};
}

template <class Isa>
constexpr KernelSet make_kernels() {
  return {{make_kernel<Isa, float, 1>(), make_kernel<Isa, double, 1>(),
           make_kernel<Isa, float, 2>(), make_kernel<Isa, double, 2>()}};
}

}  // namespace
}  // namespace symtensor::detail
