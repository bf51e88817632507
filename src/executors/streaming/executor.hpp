// The executors for steps that are bound by memory alone, and run as one pass over their operands.
#pragma once

#include "executors/executor.hpp"

namespace symtensor::detail {

/// Whether the products are so thin that no element would be used twice from a packed panel:
/// dots, and elementwise products.
bool is_streaming(const Alignment& alignment);
ExecutorPtr make_streaming_executor(const AlignmentPtr& alignment);

/// A permutation, diagonal, trace or sum.
ExecutorPtr make_unary_executor(const Term& a, const Term& c);

}  // namespace symtensor::detail
