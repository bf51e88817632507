// A step on many ranks, a few products at a time.
//
// What moves in a whole step may be as large as its tensors, and the first touch of that much fresh
// memory takes longer than filling it. So the products go in waves, which reuse their buffers.
#pragma once

#include <variant>
#include <vector>

#include "placement/redistribution.hpp"
#include "placement/stationary_layout.hpp"

namespace symtensor::detail {

/// Either the tensors move to aligned matrices, or the work goes to where they are.
using Waves = std::variant<std::vector<Redistribution>, StationaryLayout>;

/// One Redistribution for a step with one operand, and if `padded`, which asks for a PaddedLayout.
/// `dtypes` are those of all values of the expression, and `dtype` is that of the step's result.
Waves plan_waves(const Step& step, const std::vector<DType>& dtypes, DType dtype, int ranks,
                 bool padded);

}  // namespace symtensor::detail
