// A step on many ranks, a few products at a time.
//
// The aligned forms of a whole step are as large as its tensors, and the first touch of that much
// fresh memory takes longer than filling it. So the products go in waves, which reuse one buffer.
#pragma once

#include <vector>

#include "placement/redistribution.hpp"

namespace symtensor::detail {

/// There is one wave for a step with one operand, and if `padded`, which asks for a PaddedLayout.
/// `dtypes` are those of all values of the expression, and `dtype` is that of the step's result.
std::vector<Redistribution> plan_waves(const Step& step, const std::vector<DType>& dtypes,
                                       DType dtype, int ranks, bool padded);

}  // namespace symtensor::detail
