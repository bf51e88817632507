// A tensor as one dense matrix per sector Q, and the way back from the factors of those.
#pragma once

#include <vector>

#include "blas_lapack/lapack.hpp"
#include "linalg/matrix_sectors.hpp"
#include "support/message.hpp"

namespace symtensor::detail {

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

class SectorMatrices : public MatrixSectors {
 public:
  /// Throws if a matrix is too large, or an element is not finite.
  SectorMatrices(const Tensor& tensor, MatrixAxes axes, Factorization which);

  template <class T>
  const T* at(int q) const {
    return matrices_.at<T>(q);
  }

  /// Room for the factors of each matrix: rows x rank, 1 x rank, and rank x columns.
  Matrices room_for_left(DType dtype) const;
  Matrices room_for_values(DType dtype) const;
  Matrices room_for_right(DType dtype) const;

  /// The factors on a bond, from the first columns, rows or elements of each matrix.
  Tensor left_factor(const Side& bond, const Matrices& factors) const;
  Tensor right_factor(const Side& bond, const Matrices& factors) const;
  Tensor diagonal(const Side& bond, const Matrices& values) const;

  /// A tensor with the original's legs, in their order, from matrices of its shapes.
  Tensor like_original(const Matrices& matrices) const;
  /// One whose legs are the opposites of the columns, then of the rows, from the transposed shapes.
  Tensor like_adjoint(const Matrices& matrices) const;

 private:
  Tensor assemble(std::vector<Leg> legs, const Charge& total, const Side& first, const Side& second,
                  const Matrices& matrices, const KoszulSign& sign = {}) const;

  Matrices matrices_;
};

/// "NaN" or "an infinity" if the elements hold one, and else null.
const char* non_finite(const void* elements, DType dtype, int64_t size);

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
