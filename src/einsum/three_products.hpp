// A complex product as three real ones: Higham, SIAM J. Matrix Anal. Appl. 13, 681 (1992).
#pragma once

#include "executors/executor.hpp"

namespace symtensor::detail {

/// Whether the product is complex, and large enough to repay the passes that split and join it.
bool gains_by_three_products(const Alignment& alignment, const std::array<DType, 3>& dtypes);

/// `real` is an executor for the same alignment, in the real type.
ExecutorPtr with_three_products(AlignmentPtr alignment, DType dtype, ExecutorPtr real);

}  // namespace symtensor::detail
