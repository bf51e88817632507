// How the direct executor would run an alignment, and whether it should.
#pragma once

#include "engine/nest.hpp"

namespace symtensor::detail {

struct DirectWay {
  /// Whether the products are added up, nest by nest. Else they are shallow, and each block of C
  /// comes from one block of A and one of B.
  bool summing;
  Heavy heavy;
  /// The greatest inner extent, in real numbers.
  int64_t depth;
};

DirectWay direct_way(const Alignment& alignment, DType dtype);

/// Than the other executors. A vector has so many lanes.
bool is_faster_direct(const Alignment& alignment, DType dtype, int lanes);

}  // namespace symtensor::detail
