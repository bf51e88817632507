// The conditions on a matrix that has eigenvalues.
#pragma once

#include <optional>
#include <string>

#include "linalg/matrix.hpp"

namespace symtensor::detail {

/// Nothing if the columns have the sectors of the rows, one by one. Else how they differ.
std::optional<std::string> sides_mismatch(const SectorMatrices& sectors);

/// Throws unless they do, and the matrix maps each sector to itself. `what` is the subject of the
/// message: "a Hermitian tensor".
void require_square(const SectorMatrices& sectors, const char* what);

/// How far a square matrix is from its adjoint, and its largest element.
struct Asymmetry {
  double difference = 0, largest = 0;

  template <class T>
  void include(const T* a, int64_t n) {
    for (int64_t i = 0; i < n; ++i) {
      for (int64_t j = 0; j <= i; ++j) {
        largest = std::max<double>(largest, std::abs(a[i * n + j]));
        difference = std::max<double>(difference, std::abs(a[i * n + j] - conjugate(a[j * n + i])));
      }
    }
  }
};

}  // namespace symtensor::detail
