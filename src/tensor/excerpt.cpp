#include "tensor/excerpt.hpp"

#include <algorithm>

namespace symtensor::detail {

Excerpt::Excerpt(std::vector<Range> stretches) {
  std::ranges::sort(stretches);
  for (const Range& stretch : stretches) {
    if (stretches_.empty() || stretch.begin > stretches_.back().end) stretches_.push_back(stretch);
    stretches_.back().end = std::max(stretches_.back().end, stretch.end);
  }
  for (const Range& stretch : stretches_) positions_.push_back(positions_.back() + stretch.size());
}

int64_t Excerpt::position(int64_t offset) const {
  const auto stretch = std::ranges::upper_bound(stretches_, offset, {}, &Range::end);
  return positions_[stretch - stretches_.begin()] + offset - stretch->begin;
}

}  // namespace symtensor::detail
