// Which executor runs a contraction of two tensors.
#pragma once

#include <array>

#include "einsum/request.hpp"
#include "executors/executor.hpp"
#include "kernels/kernel.hpp"

namespace symtensor::detail {

/// When the native backend takes the direct executor, for operands of one type. Tests force it.
enum class Direct : std::uint8_t { if_faster, always, never };

/// `dtypes` are by TermId.
ExecutorPtr choose_executor(const AlignmentPtr& alignment, const std::array<DType, 3>& dtypes,
                            const Request& request, const KernelSet& kernels, Direct direct);

}  // namespace symtensor::detail
