// Where the elements of a distributed tensor live.
#pragma once

#include <algorithm>

#include "plan/alignment.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// The packed elements of a tensor in equal stretches, one per rank. Blocks play no part, so two
/// huge ones spread as evenly as thousands.
class Shares {
 public:
  Shares(const Structure& structure, int ranks)
      : elements_(structure.elements()),
        length_(std::max<int64_t>(1, ceil_div(elements_, ranks))) {}

  /// Of every stretch but the last ones.
  int64_t length() const { return length_; }
  int owner(int64_t offset) const { return static_cast<int>(offset / length_); }
  Range of(int rank) const {
    return {std::min(elements_, rank * length_), std::min(elements_, (rank + 1) * length_)};
  }

 private:
  int64_t elements_;
  int64_t length_;
};

}  // namespace symtensor::detail
