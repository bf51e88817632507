#pragma once

#include <vector>

#include "symtensor/tensor.hpp"

namespace symtensor::detail {

/// `reshape`, where each run of `counts[i]` legs becomes one. Unlike a shape, that leaves no doubt
/// about legs of size 1. If all counts are 1, it gives a view.
Tensor merge(const Tensor& tensor, const std::vector<int>& counts);

}  // namespace symtensor::detail
