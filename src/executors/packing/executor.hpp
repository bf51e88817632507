// The executor for most products: a blocked GEMM as in BLIS. Its packing reads the operands' blocks
// where they lie, and its micro-kernel writes to the result's, so the aligned forms are never
// stored.
#pragma once

#include <array>

#include "executors/executor.hpp"
#include "kernels/kernel.hpp"

namespace symtensor::detail {

/// `dtypes` are by TermId.
ExecutorPtr make_packing_executor(AlignmentPtr alignment, const Kernel& kernel,
                                  const std::array<DType, 3>& dtypes, int threads);

}  // namespace symtensor::detail
