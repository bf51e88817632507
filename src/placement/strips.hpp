// The products of a step, cut so that each rank multiplies the blocks that it holds already.
//
// A rank's share is a stretch of blocks, in the order of the sectors of the first legs. If those
// legs are among the rows, say, then the share is some rows of each aligned matrix. The rank takes
// these rows of each product, and only the operand that has no rows must come to it.
#pragma once

#include <optional>
#include <vector>

#include "plan/alignment.hpp"

namespace symtensor::detail {

/// Some tuples of one role of a product, with all of the other roles.
struct Strip {
  int product;
  Product ranges;
  int rank;
  /// By TermId: whether the rank's share has its blocks, and the offsets between which they lie.
  std::array<bool, 3> stationary;
  std::array<Range, 3> extents = {};
  /// Of the blocks that the share lacks.
  double borrowed_bytes = 0;
  int wave = 0;
};

/// All products of a step, cut along one role.
struct Strips {
  Role role;
  std::vector<Strip> list = {};
  int waves = 0;
};

/// The fastest way to cut, or nothing if it is faster to move all three tensors to aligned
/// matrices. The terms are packed, and `dtypes` are theirs.
std::optional<Strips> choose_strips(const Alignment& alignment, const std::array<DType, 3>& dtypes,
                                    int ranks);

}  // namespace symtensor::detail
