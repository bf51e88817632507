// The contract between the executors and the code that is compiled per instruction set.
//
// That code must not instantiate anything with external linkage, standard templates included: the
// linker could hand its AVX-512 copy to a caller on a CPU without AVX-512. Hence the raw pointers
// here. tests/cpp/check_kernel_symbols.cmake holds us to it.
#pragma once

#include <cstdint>

namespace symtensor::detail {

using std::int64_t;

/// A rectangle of an aligned matrix, as it lies in a tensor. Its rows fall into runs and so do its
/// columns. In row run r and column run c, element (i, j) has the offset
///
///     row_offsets[c * rows + i] + column_offsets[r * columns + j].
///
/// In the reduced layout there is one run each way; in the packed one, a run per tuple of sectors.
struct Window {
  int64_t rows, columns;
  int64_t row_runs, column_runs;
  /// The first row of each run, then `rows`; likewise for the columns.
  const int64_t* row_bounds;
  const int64_t* column_bounds;
  const int64_t* row_offsets;
  const int64_t* column_offsets;
};

/// An operand of an Update. Packed, it has no offsets. Read *in place*, it has the element type
/// of C, and its element (i, k) lies at `free_offsets[i] + inner_offsets[k]`; for B, each `lanes`
/// columns must then be contiguous. At most one of the two is read in place.
struct Factor {
  const void* data;
  const int64_t* free_offsets;
  const int64_t* inner_offsets;
};

/// Addresses to prefetch. The kernel may read `max_update_depth` entries past `count`.
struct Lines {
  const std::intptr_t* addresses;
  int64_t count;
};

/// What is applied to a product before it is written.
struct Scale {
  double alpha_real, alpha_imag;
  bool conjugate_a, conjugate_b;
};

/// C = alpha A B or C += alpha A B, for the rows and columns of a window of C.
struct Update {
  Factor a, b;
  int64_t depth;
  void* c;
  Window window;
  Scale scale;
  bool add;
  /// C is too large for the cache and is not read again, so whole lines may go straight to memory.
  /// The caller must fence those stores.
  bool uncached;
  /// B's free offsets and the window's column offsets hold one entry per 2^`column_shift` columns,
  /// which are contiguous. It is 0 unless B is read in place.
  int column_shift;
  Lines upcoming;
};

inline constexpr int64_t max_update_rows = 1024;
inline constexpr int64_t max_update_columns = 2048;
inline constexpr int64_t max_update_depth = 1024;

/// Consecutive cache lines; and what is to be written there, if anything.
struct LineRun {
  std::intptr_t address, source;
  int64_t lines;
};

/// Runs that a kernel works off. None is empty, and so `current` is empty only at the end.
struct Chore {
  LineRun current;
  const LineRun *next, *end;
};

/// The traffic with memory that a kernel keeps going while it multiplies.
struct Chores {
  /// Lines to prefetch. Each multiply-add earns a credit of `pace`, and a line costs `per_line`.
  static constexpr int64_t per_line = 1 << 16;
  Chore fetch;
  int64_t pace, credit;
  /// Lines to write past the cache. The caller must fence those stores.
  Chore move;
};

/// C = alpha A B for `count` small matrices, which are all read and written in place. The inner
/// index has two loops, `passes` and `depth`. All steps are in elements; C's columns are
/// contiguous.
struct Batch {
  struct Operand {
    const void* data;
    /// To the next matrix, along the two inner loops, and to the next row of A or column of B.
    int64_t step, pass_step, depth_step, free_step;
  } a, b;
  struct {
    void* data;
    int64_t step, row_step;
  } c;
  int64_t count, rows, columns, passes, depth;
  Scale scale;
  /// Whether to add to C instead. `dots` cannot.
  bool add;
};

/// Copies a window into panels of w rows: element (i, j) goes to `[i / w][j][i % w]`. The window's
/// columns are the inner index. Zeros fill B's last vector; the rest of a last panel is not read.
using Pack = void (*)(const void* tensor, const Window& window, void* panels);

/// The routines for one element type. A register tile has `tile_rows` rows, whose elements of A
/// are broadcast, and `tile_columns` columns in vectors of `lanes` elements.
struct Kernel {
  int tile_rows, tile_columns, lanes;
  /// By the DType of the tensor, which they convert from. Null if it does not promote to this one.
  Pack pack_a[4];
  Pack pack_b[4];
  /// Whether the rows of a window with one run each way are contiguous in whole vectors.
  bool (*is_contiguous)(const Window& window);
  void (*update)(const Update& update);
  /// For a B that is contiguous along its columns.
  void (*multiply)(const Batch& batch, Chores& chores);
  /// For an A and a B that are contiguous along the depth.
  void (*dots)(const Batch& batch, Chores& chores);
  /// Does what those two have left.
  void (*finish)(Chores& chores);
};

struct KernelSet {
  /// By DType.
  Kernel kernel[4];
};

extern const KernelSet portable_kernels;
extern const KernelSet avx2_kernels;
extern const KernelSet avx512_kernels;

}  // namespace symtensor::detail
