// The contract between the executors and the code that is compiled per instruction set.
//
// That code must not instantiate anything with external linkage, standard templates included: the
// linker could hand its AVX-512 copy to a caller on a CPU without AVX-512. Hence the raw pointers
// here. tests/cpp/kernels/check_symbols.cmake holds us to it.
#pragma once

#include <cstdint>

namespace symtensor::detail {

using std::int64_t;

/// Part of an aligned matrix, as it lies in a tensor. As in TBLIS, a *scatter vector* holds an
/// offset for each row, or for each column. The rows fall into runs and so do the columns, and each
/// run has its own scatter vector the other way. In row run r and column run c, (i, j) has the
/// offset
///
///     row_offsets[c * rows + i] + column_offsets[r * columns + j].
///
/// In the reduced layout there is one run each way; in the packed one, a run per tuple of sectors.
struct ScatterMatrix {
  int64_t rows, columns;
  int64_t row_runs, column_runs;
  /// The first row of each run, then `rows`; likewise for the columns.
  const int64_t* row_bounds;
  const int64_t* column_bounds;
  const int64_t* row_offsets;
  const int64_t* column_offsets;
};

/// Where the macro-kernel reads A or B. Packed panels have no offsets. An operand that is read *in
/// place* has the element type of C, and its element (i, k) lies at `free_offsets[i] +
/// inner_offsets[k]`; for B, each `lanes` columns must then be contiguous. At most one of the two
/// is read in place.
struct PanelSource {
  const void* data;
  const int64_t* free_offsets;
  const int64_t* inner_offsets;
};

/// Addresses to prefetch. The kernel may read `max_macro_depth` entries past `count`.
struct PrefetchAddresses {
  const std::intptr_t* addresses;
  int64_t count;
};

/// What is applied to a product before it is written.
struct Scale {
  double alpha_real, alpha_imag;
  bool conjugate_a, conjugate_b;
};

/// C = alpha A B or C += alpha A B, for one cache block. As in BLIS, the *macro-kernel* is the two
/// loops over the register tiles of that block, and the *micro-kernel* computes one tile.
struct MacroKernelCall {
  PanelSource a, b;
  int64_t depth;
  void* c;
  ScatterMatrix matrix;
  Scale scale;
  bool add;
  /// C is too large for the cache and is not read again, so whole lines may go straight to memory.
  /// The caller must fence those stores.
  bool uncached;
  /// B's free offsets and the matrix's column offsets hold one entry per 2^`column_shift` columns,
  /// which are contiguous. It is 0 unless B is read in place.
  int column_shift;
  PrefetchAddresses upcoming;
  /// C is unlikely to be in the cache, so even a shallow product should prefetch it.
  bool c_in_memory = false;
};

inline constexpr int64_t max_macro_rows = 1024;
inline constexpr int64_t max_macro_columns = 2048;
inline constexpr int64_t max_macro_depth = 1024;

/// Consecutive cache lines; and what is to be written there, if anything.
struct LineRun {
  std::intptr_t address, source;
  int64_t lines;
};

/// Runs of lines that a kernel has yet to handle. None is empty, and so `current` is empty only at
/// the end.
struct LineQueue {
  LineRun current;
  const LineRun *next, *end;
};

/// Transfers of cache lines from and to memory, which a kernel interleaves with its arithmetic.
struct Transfers {
  /// Lines to prefetch. Each multiply-add earns a credit of `pace`, and a line costs `per_line`.
  static constexpr int64_t per_line = 1 << 16;
  LineQueue prefetches;
  int64_t pace, credit;
  /// Lines to write past the cache. The caller must fence those stores.
  LineQueue stores;
};

/// C = alpha A B for `count` small matrices, which are all read and written in place. The inner
/// index has two loops, `passes` and `depth`. All steps are in elements; C's columns are
/// contiguous.
struct GemmBatch {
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
  /// Whether to add to C instead. `small_dots` cannot.
  bool add;
};

/// A matrix of real numbers is set to a sum of multiples of others, which do not overlap it. All
/// have contiguous rows, and a complex number counts as two.
struct LinearCombination {
  struct Term {
    const void* data;
    int64_t row_step;
    double factor;
  };
  const Term *terms, *end;
  void* target;
  int64_t row_step, rows, columns;
  /// Whether long rows go straight to memory.
  bool past_cache;
};

/// Copies a matrix into panels of w rows: element (i, j) goes to `[i / w][j][i % w]`. The matrix's
/// columns are the inner index. Zeros fill B's last vector; the rest of a last panel is not read.
using Pack = void (*)(const void* tensor, const ScatterMatrix& matrix, void* panels);

/// The routines for one element type. A register tile has `tile_rows` rows, whose elements of A
/// are broadcast, and `tile_columns` columns in vectors of `lanes` elements.
struct Kernel {
  int tile_rows, tile_columns, lanes;
  /// By the DType of the tensor, which they convert from. Null if it does not promote to this one.
  Pack pack_a[4];
  Pack pack_b[4];
  /// Whether the rows of a matrix with one run each way are contiguous in whole vectors.
  bool (*is_contiguous)(const ScatterMatrix& matrix);
  void (*macro_kernel)(const MacroKernelCall& call);
  /// For a B that is contiguous along its columns.
  void (*small_gemm)(const GemmBatch& batch, Transfers& transfers);
  /// For an A and a B that are contiguous along the depth.
  void (*small_dots)(const GemmBatch& batch, Transfers& transfers);
  /// Does the transfers that those two have left.
  void (*finish_transfers)(Transfers& transfers);
  void (*linear_combination)(const LinearCombination& sum);
};

struct KernelSet {
  /// By DType.
  Kernel kernel[4];
};

extern const KernelSet portable_kernels;
extern const KernelSet avx2_kernels;
extern const KernelSet avx512_kernels;

}  // namespace symtensor::detail
