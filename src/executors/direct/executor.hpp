// The executor for thin products, whose packing would rival their arithmetic. They run in place,
// one pair of blocks after another, in the order in which the largest tensor lies in memory.
#pragma once

#include "executors/direct/strategy.hpp"
#include "executors/executor.hpp"

namespace symtensor::detail {

/// All three tensors have the same type.
ExecutorPtr make_direct_executor(const Alignment& alignment, const Kernel& kernel,
                                 const DirectStrategy& strategy);

}  // namespace symtensor::detail
