// A tensor as one dense matrix per sector Q, and the way back from the factors of those.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "blas_lapack/lapack.hpp"
#include "support/function_ref.hpp"
#include "support/message.hpp"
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

/// One dense matrix per sector, in C order, in one buffer. They start with any contents.
class Matrices {
 public:
  Matrices(DType dtype, std::vector<MatrixShape> shapes);

  const std::vector<MatrixShape>& shapes() const { return shapes_; }
  /// The same shapes on other elements. Throws unless they are as many, and of the same type.
  Matrices on(const Array& elements) const;
  int64_t offset(int q) const { return offsets_[q]; }
  const Array& elements() const { return elements_; }
  template <class T>
  T* at(int q) const {
    return static_cast<T*>(elements_.data()) + offsets_[q];
  }

 private:
  std::vector<MatrixShape> shapes_;
  std::vector<int64_t> offsets_;
  Array elements_;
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

class SectorMatrices {
 public:
  /// Throws if a matrix is too large, or an element is not finite.
  SectorMatrices(const Tensor& tensor, MatrixAxes axes, Factorization which);

  int size() const { return count(shapes()); }
  const std::vector<MatrixShape>& shapes() const { return matrices_.shapes(); }
  template <class T>
  const T* at(int q) const {
    return matrices_.at<T>(q);
  }
  const Side& rows() const { return rows_; }
  const Side& columns() const { return columns_; }
  const Charge& total() const { return ordered_.total(); }
  /// "the sector where the left legs have charge 1"
  std::string name(int q) const;

  /// Calls `work` with the number of each matrix, on several threads if that pays.
  void for_each(FunctionRef<void(int)> work) const;

  /// Room for the factors of each matrix: rows x rank, 1 x rank, and rank x columns.
  Matrices room_for_left(DType dtype) const;
  Matrices room_for_values(DType dtype) const;
  Matrices room_for_right(DType dtype) const;
  std::vector<int64_t> ranks() const;

  /// The leg with sign +1 that has `sizes[q]` indices for matrix q. Empty sectors are left out.
  Side bond(std::span<const int64_t> sizes) const;
  /// The factors on a bond, from the first columns, rows or elements of each matrix.
  Tensor left_factor(const Side& bond, const Matrices& factors) const;
  Tensor right_factor(const Side& bond, const Matrices& factors) const;
  Tensor diagonal(const Side& bond, const Matrices& values) const;

  /// A tensor with the original's legs, in their order, from matrices of its shapes.
  Tensor like_original(const Matrices& matrices) const;
  /// One whose legs are the opposites of the columns, then of the rows, from the transposed shapes.
  Tensor like_adjoint(const Matrices& matrices) const;
  /// The axes that put legs which are ordered as rows and columns back in the original's order.
  std::vector<int> original_order() const;

 private:
  Matrices gather(Factorization which);
  Tensor assemble(std::vector<Leg> legs, const Charge& total, const Side& first, const Side& second,
                  const Matrices& matrices, const KoszulSign& sign = {}) const;

  MatrixAxes axes_;
  /// Without the signs of the transposition.
  Tensor ordered_;
  Side rows_;
  Side columns_;
  /// Of each matrix, on the fused rows.
  std::vector<int> row_sectors_;
  Matrices matrices_;
};

/// Chooses the matrix, given the tensor and the legs on its left.
using ChooseAxes = MatrixAxes (*)(const Tensor&, const std::vector<int>&);

/// Calls `work(T{}, sectors)`, and names the operation in any rejection.
template <class Work>
auto with_matrices(const char* name, Factorization which, const Tensor& tensor,
                   const std::vector<int>& left, const Work& work,
                   ChooseAxes choose = as_elements) {
  return within([&] { return name; },
                [&] {
                  const SectorMatrices sectors(tensor, choose(tensor, left), which);
                  return with_type(tensor.dtype(), [&]<class T>(T) { return work(T{}, sectors); });
                });
}

}  // namespace symtensor::detail
