// The truncated eigendecomposition of each sector's matrix.
#pragma once

#include <algorithm>
#include <cmath>

#include "linalg/matrix.hpp"
#include "linalg/truncation.hpp"

namespace symtensor::detail {

/// The `kept.counts[q]` kept values and vectors of a sector come first, and ascend.
struct SectorEigh {
  Matrices d, v;
  Kept kept;
};

SectorEigh sector_eigh(const SectorMatrices& sectors, DType dtype, const Truncation& truncation);

/// LAPACK reads one triangle, and would answer for another matrix without a word.
void require_hermitian(const SectorMatrices& sectors, DType dtype);

/// The places of n values, the largest in magnitude first.
template <class Value>
std::vector<int> by_magnitude(const Value* values, int n) {
  std::vector<int> order = numbers(n);
  std::ranges::stable_sort(order, std::greater(), [&](int i) { return std::abs(values[i]); });
  return order;
}

/// Moves these columns of a matrix to its front.
template <class T>
void bring_forward(const std::vector<int>& columns, const Matrices& matrices, int q) {
  const auto [rows, width] = matrices.shapes()[q];
  std::vector<T> chosen(columns.size());
  for (int64_t i = 0; i < rows; ++i) {
    T* row = matrices.at<T>(q) + i * width;
    std::ranges::transform(columns, chosen.begin(), [&](int column) { return row[column]; });
    std::ranges::copy(chosen, row);
  }
}

}  // namespace symtensor::detail
