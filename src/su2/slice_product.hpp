// The product of a tensor with a small constant, in one pass over its slices. slice_weights.hpp has
// the method.
#pragma once

#include "su2/slice_weights.hpp"

namespace symtensor::detail {

class SliceProduct {
 public:
  /// Whether the slices of a factor with these rows, one leg or more, are matrices, or short stacks
  /// of them.
  static bool takes_spectators(const Coupling& rows);

  /// `dtype` is the constant's.
  SliceProduct(const CoupledForm& source, const SliceForms& forms,
               const std::shared_ptr<const SliceRoute>& route, DType dtype);

  /// Takes the source's matrices, and gives the target's.
  Tensor operator()(const Tensor& matrices) const;
  int64_t bytes() const;

 private:
  class Locator;

  /// Some rows of all slices for one tuple of the spectators. In `slices_`, those of the source
  /// come before those of the target.
  struct Piece {
    const SliceWeights* weights;
    int64_t first_slice, first_row, rows, columns;
  };

  void add_pieces(const SliceWeights& weights, int64_t rows, int64_t columns);

  Pass pass_;
  DType dtype_;
  std::vector<std::shared_ptr<const SliceWeights>> weights_;
  std::vector<Piece> pieces_;
  std::vector<Slice> slices_;
};

}  // namespace symtensor::detail
