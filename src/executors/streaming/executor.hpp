// The executors for steps that are bound by memory alone, and run as one pass over their operands.
#pragma once

#include <optional>

#include "executors/cost.hpp"
#include "executors/executor.hpp"

namespace symtensor::detail {

/// For dot products, elementwise products and batches. For the others it gives nothing, as they
/// reuse elements, which this executor cannot.
std::optional<Cost> streaming_cost(const Alignment& alignment, DType dtype);
ExecutorPtr make_streaming_executor(const AlignmentPtr& alignment);

/// A permutation, diagonal, trace or sum.
ExecutorPtr make_unary_executor(const Term& a, const Term& c);

/// Its transpose: each element of `a` gets that of `c` to which it adds.
ExecutorPtr make_transposed_unary_executor(const Term& a, const Term& c);

}  // namespace symtensor::detail
