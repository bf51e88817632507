// The executor for most products: a blocked GEMM as in BLIS. Its packing reads the operands' blocks
// where they lie, and its micro-kernel writes to the result's, so the aligned forms are never
// stored.
#pragma once

#include "executors/executor.hpp"
#include "executors/packing/strategy.hpp"

namespace symtensor::detail {

ExecutorPtr make_packing_executor(AlignmentPtr alignment, const Kernel& kernel,
                                  const PackingStrategy& strategy, int threads);

}  // namespace symtensor::detail
