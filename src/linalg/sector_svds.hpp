// The truncated SVD of each sector's matrix, by one of three methods.
#pragma once

#include "linalg/matrix.hpp"
#include "linalg/truncation.hpp"

namespace symtensor::detail {

/// Only the first `kept.counts[q]` columns of u, values of s and rows of vh hold anything.
struct SectorSvds {
  Matrices u, s, vh;
  Kept kept;
};

SectorSvds sector_svds(const SectorMatrices& sectors, DType dtype, const Truncation& truncation,
                       SvdMethod method);

}  // namespace symtensor::detail
