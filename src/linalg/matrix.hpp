// A tensor as one dense matrix per sector Q, and the way back from the factors of those.
#pragma once

#include <span>
#include <vector>

#include "support/function_ref.hpp"
#include "support/limits.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor::detail {

class SectorMatrices {
 public:
  /// In C order, without gaps.
  struct Matrix {
    int rows, columns;
    const void* data;
    /// Its sectors on the two fused legs.
    int row_sector, column_sector;
    int rank() const { return rows < columns ? rows : columns; }
  };

  /// Throws if `left` is no list of different legs, or an element is not finite.
  SectorMatrices(const Tensor& tensor, const std::vector<int>& left);

  const std::vector<Matrix>& matrices() const { return matrices_; }
  const std::vector<Leg>& left_legs() const { return left_legs_; }
  const std::vector<Leg>& right_legs() const { return right_legs_; }
  /// The tensor with both sides fused.
  const Tensor& fused() const { return fused_; }

  /// Calls `work` with the number of each matrix, on several threads if that pays.
  void for_each(FunctionRef<void(int)> work) const;

  /// The leg with sign +1 that has `sizes[q]` indices for matrix q. Empty sectors are left out.
  Leg bond(std::span<const int64_t> sizes) const;
  /// The factors on a bond, from the first columns, rows or elements of one array per matrix.
  Tensor left_factor(const Leg& bond, std::span<const Array> factors) const;
  Tensor right_factor(const Leg& bond, std::span<const Array> factors) const;
  Tensor diagonal(const Leg& bond, std::span<const Array> values) const;

 private:
  /// Calls `work` with the number of each matrix that the bond has, and its sector there.
  void for_each_on(const Leg& bond, FunctionRef<void(int, int)> work) const;

  std::vector<Leg> left_legs_;
  std::vector<Leg> right_legs_;
  Tensor fused_;
  std::vector<Matrix> matrices_;
  /// Per matrix, what its rows add to the rule.
  std::vector<Charge> charges_;
};

}  // namespace symtensor::detail
