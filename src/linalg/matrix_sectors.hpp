// A tensor seen as a matrix: its sectors Q, and their shapes. It reads no element.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "support/function_ref.hpp"
#include "symmetry/fusion.hpp"
#include "symmetry/parity.hpp"
#include "symtensor/tensor.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// The sizes of a sector's matrix.
struct MatrixShape {
  int rows, columns;
  int rank() const { return rows < columns ? rows : columns; }
};

/// The legs that make up the rows, or the columns.
class Side {
 public:
  explicit Side(std::vector<Leg> legs);

  const std::vector<Leg>& legs() const { return legs_; }
  const Leg& fused() const { return fusion_ ? fusion_->leg() : legs_[0]; }
  Fusion::Place place(BlockKey key) const {
    return fusion_ ? fusion_->place(key) : Fusion::Place{key[0], 0};
  }

  /// For each sector of the fused leg, the number of its matrix, or -1.
  std::vector<int> matrix_of;

 private:
  std::vector<Leg> legs_;
  /// One leg needs none, unless its sectors do not all differ in the rule.
  std::optional<Fusion> fusion_;
};

/// `left`, and then the other axes. Throws if `left` is no list of different legs.
std::vector<int> order_of_axes(const std::vector<int>& left, int order);

/// Which matrix a fermionic tensor stands for. For any other, these are all the same.
enum class Reading : std::uint8_t {
  /// The elements of its transpose: a product of two such is the `einsum` over a new leg.
  elements,
  /// The matrix M for which the tensor is V M conj(V), with the identity as V.
  hermitian_form,
  /// The matrix by which it acts in an `einsum` over its columns.
  linear_map,
};

/// How the legs of a tensor form a matrix.
struct MatrixAxes {
  /// The rows, and then the columns.
  std::vector<int> axes;
  int rows;
  Reading reading;
};

/// The legs `left` as rows, and the others as they stand. square.hpp has other ways.
MatrixAxes as_elements(const Tensor& tensor, const std::vector<int>& left);

/// What turns the elements of a tensor with these legs into its matrix, and back.
KoszulSign sign_of_columns(const std::vector<Leg>& legs, int rows, Reading reading);

class MatrixSectors {
 public:
  MatrixSectors(const Tensor& tensor, MatrixAxes axes);

  int size() const { return count(shapes_); }
  const std::vector<MatrixShape>& shapes() const { return shapes_; }
  std::vector<int64_t> ranks() const;
  const MatrixAxes& axes() const { return axes_; }
  /// The tensor's own memory, with its legs ordered as rows and columns.
  const Structure& ordered() const { return *ordered_; }
  /// What turns the blocks of that into parts of the matrices.
  KoszulSign sign() const;
  const Side& rows() const { return rows_; }
  const Side& columns() const { return columns_; }
  const Charge& total() const { return ordered_->rule().total(); }
  /// "the sector where the left legs have charge 1"
  std::string name(int q) const;

  /// Calls `work` with the number of each matrix, on several threads if that pays.
  void for_each(FunctionRef<void(int)> work) const;

  /// The leg with sign +1 that has `sizes[q]` indices for matrix q. Empty sectors are left out.
  Side bond(std::span<const int64_t> sizes) const;

 private:
  MatrixAxes axes_;
  StructurePtr ordered_;
  Side rows_;
  Side columns_;
  /// Of each matrix, on the fused rows.
  std::vector<int> row_sectors_;
  std::vector<MatrixShape> shapes_;
};

}  // namespace symtensor::detail
