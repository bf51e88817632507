// Moving patches between a tensor and the packing executor's buffers, element by element.
#pragma once

#include <vector>

#include "executors/packing/block_table.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// Some rows and columns of one product, in a tensor that has a BlockTable.
struct Window {
  const BlockTable& table;
  int product;
  Range rows, columns;
};

/// It belongs to one thread. The buffers have the tensor's type of element.
class PatchMover {
 public:
  /// Does what a `Pack` of the kernels does, for panels of `width` rows. Zeros fill the last one
  /// up to a multiple of `unit`.
  void pack(const Window& window, const Source& tensor, int width, int unit, void* panels);
  /// From a matrix in C order, with `leading` elements from row to row.
  void store(const Window& window, void* matrix, int64_t leading, Target tensor, Write write);

 private:
  /// `mover(patch)` gives the function that moves one element of a patch.
  template <class T, class Mover>
  void move_patches(T* tensor, T* buffer, Mover mover) const;
  /// Has `move(in tensor, in buffer, with_sign)` move each element, through the last of those.
  template <class T, class Move>
  void move_elements(const Window& window, T* tensor, T* buffer, Move move) const;

  std::vector<Patch> patches_;
  /// Element (i, j) lies at `rows_[i] + columns_[j]` in the buffer.
  std::vector<std::int32_t> rows_, columns_;
};

}  // namespace symtensor::detail
