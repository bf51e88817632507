// Turning a rectangle of an aligned matrix into the tables of offsets that the kernels follow.
//
// Tables are made per cache block, as they are needed: for whole matrices they could be as large
// as the tensors. Only a small plan keeps its own.
#pragma once

#include <vector>

#include "engine/kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

struct Rectangle {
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

/// Windows, one after another. It only grows, and does not clear what it grows by.
class Tape {
 public:
  /// Appends a rectangle's window.
  void record(const Alignment& alignment, const Rectangle& rectangle);
  /// Appends the window of a matrix in C order, with `leading` elements from row to row.
  void record_dense(int64_t rows, int64_t columns, int64_t leading);

  /// The window at `position`, which moves on to the next. Valid until the next `record`.
  Window play(int64_t& position) const;

  void rewind() { size_ = 0; }
  int64_t size() const { return size_; }
  int64_t bytes() const { return bytes_of(numbers_); }

 private:
  struct Tables;
  Tables extend(int64_t rows, int64_t columns, int64_t row_runs, int64_t column_runs);

  std::vector<int64_t> numbers_;
  int64_t size_ = 0;
};

inline Window Tape::play(int64_t& position) const {
  const int64_t* at = numbers_.data() + position;
  Window window = {at[0], at[1], at[2], at[3], at + 4, nullptr, nullptr, nullptr};
  window.column_bounds = window.row_bounds + window.row_runs + 1;
  window.row_offsets = window.column_bounds + window.column_runs + 1;
  window.column_offsets = window.row_offsets + window.column_runs * window.rows;
  position = window.column_offsets + window.row_runs * window.columns - numbers_.data();
  return window;
}

}  // namespace symtensor::detail
