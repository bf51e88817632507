#pragma once

#include <algorithm>
#include <compare>

#include "support/limits.hpp"

namespace symtensor::detail {

/// The positions, or offsets, [begin, end).
struct Range {
  int64_t begin = 0;
  int64_t end = 0;

  int64_t size() const { return end - begin; }
  bool contains(const Range& other) const { return begin <= other.begin && other.end <= end; }
  /// The shortest that contains both.
  Range reaching(const Range& other) const {
    return {std::min(begin, other.begin), std::max(end, other.end)};
  }
  auto operator<=>(const Range&) const = default;
};

}  // namespace symtensor::detail
