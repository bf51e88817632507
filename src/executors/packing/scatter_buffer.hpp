// The scatter vectors of part of an aligned matrix: where its rows and columns lie in the tensor.
//
// They are made per cache block, as they are needed: for whole matrices they could be as large
// as the tensors. Only a small plan keeps its own.
#pragma once

#include <vector>

#include "kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

/// In entries. A plan whose scatter vectors fit keeps them, as making them would rival its
/// arithmetic.
inline constexpr int64_t most_kept_offsets = 1 << 16;

/// Some rows and columns of one tensor's aligned matrix.
struct Submatrix {
  TermId term;
  int64_t batch_position;
  Role row_role;
  Range rows;
  Role column_role;
  Range columns;
  /// In the reduced layout, a table may hold one entry per so many rows or columns, a power of
  /// two. Their fastest index must be contiguous in such pieces, and the range be whole pieces.
  int64_t row_step = 1;
  int64_t column_step = 1;
};

/// The vectors of several ScatterMatrix, one after another. It only grows, and does not clear what
/// it grows by.
class ScatterBuffer {
 public:
  void append(const Alignment& alignment, const Submatrix& submatrix);
  /// Appends a matrix in C order, with `leading` elements from row to row.
  void append_dense(int64_t rows, int64_t columns, int64_t leading);

  /// The matrix at `position`, which moves on to the next. Valid until the next `append`.
  ScatterMatrix read(int64_t& position) const;

  void clear() { size_ = 0; }
  int64_t size() const { return size_; }
  int64_t bytes() const { return bytes_of(numbers_); }

 private:
  struct Tables;
  Tables extend(int64_t rows, int64_t columns, int64_t row_runs, int64_t column_runs);

  std::vector<int64_t> numbers_;
  int64_t size_ = 0;
};

inline ScatterMatrix ScatterBuffer::read(int64_t& position) const {
  const int64_t* at = numbers_.data() + position;
  ScatterMatrix matrix = {at[0], at[1], at[2], at[3], at + 4, nullptr, nullptr, nullptr};
  matrix.column_bounds = matrix.row_bounds + matrix.row_runs + 1;
  matrix.row_offsets = matrix.column_bounds + matrix.column_runs + 1;
  matrix.column_offsets = matrix.row_offsets + matrix.column_runs * matrix.rows;
  position = matrix.column_offsets + matrix.row_runs * matrix.columns - numbers_.data();
  return matrix;
}

}  // namespace symtensor::detail
