// Which singular values to keep.
#pragma once

#include <vector>

#include "linalg/matrix_sectors.hpp"
#include "support/limits.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor::detail {

struct Kept {
  /// Per sector, how many of its values.
  std::vector<int64_t> counts;
  double discarded_weight = 0;
};

void require_valid(const Truncation& truncation);

/// The values of each sector must descend. `unseen` is the norm of those that were never computed.
Kept truncate(const MatrixSectors& sectors, const std::vector<std::vector<double>>& values,
              const Truncation& truncation, double unseen = 0);

}  // namespace symtensor::detail
