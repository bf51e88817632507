// One sector's matrix as a value, so that a pullback reads like its formula.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "blas_lapack/lapack.hpp"
#include "linalg/matrix.hpp"

namespace symtensor::detail {

template <class T>
class Dense {
 public:
  Dense(int rows, int columns)
      : rows_(rows), columns_(columns), elements_(static_cast<std::size_t>(rows) * columns) {}
  Dense(MatrixShape shape, const T* elements)
      : rows_(shape.rows),
        columns_(shape.columns),
        elements_(elements, elements + int64_t{rows_} * columns_) {}

  int rows() const { return rows_; }
  int columns() const { return columns_; }
  const std::vector<T>& elements() const { return elements_; }
  T* data() { return elements_.data(); }
  T& operator()(int64_t i, int64_t j) { return elements_[i * columns_ + j]; }
  T operator()(int64_t i, int64_t j) const { return elements_[i * columns_ + j]; }

  Dense adjoint() const {
    Dense result(columns_, rows_);
    transpose(rows_, columns_, elements_.data(), result.data());
    std::ranges::transform(result.elements_, result.data(), conjugate<T>);
    return result;
  }

  /// So many rows and columns, from this element on.
  Dense part(int row, int column, int height, int width) const {
    Dense result(height, width);
    for (int64_t i = 0; i < height; ++i) {
      for (int64_t j = 0; j < width; ++j) result(i, j) = (*this)(row + i, column + j);
    }
    return result;
  }
  Dense first_columns(int width) const { return part(0, 0, rows_, width); }

  /// Adds a multiple of a matrix that may be smaller, from this element on.
  void add(const Dense& other, RealOf<T> factor = 1, int row = 0, int column = 0) {
    for (int64_t i = 0; i < other.rows_; ++i) {
      for (int64_t j = 0; j < other.columns_; ++j)
        (*this)(row + i, column + j) += factor * other(i, j);
    }
  }

  /// The largest magnitude in each column, and in all.
  std::vector<double> column_sizes() const {
    std::vector<double> sizes(columns_);
    for (int64_t i = 0; i < rows_; ++i) {
      for (int64_t j = 0; j < columns_; ++j)
        sizes[j] = std::max(sizes[j], magnitude((*this)(i, j)));
    }
    return sizes;
  }
  double size() const { return elements_.empty() ? 0 : std::ranges::max(column_sizes()); }

  /// this times `right`, or with `adjoint` the adjoint of this times `right`.
  Dense times(const Lapack<T>& lapack, const Dense& right,
              FactorForm form = FactorForm::plain) const {
    Dense result(form == FactorForm::plain ? rows_ : columns_, right.columns_);
    if (result.elements_.empty() || right.rows_ == 0) return result;
    lapack.multiply(result.rows_, result.columns_, right.rows_, elements_.data(), form,
                    right.elements_.data(), FactorForm::plain, result.data());
    return result;
  }

 private:
  static double magnitude(T x) { return std::abs(std::real(x)) + std::abs(std::imag(x)); }

  int rows_, columns_;
  std::vector<T> elements_;
};

}  // namespace symtensor::detail
