// The executor that takes the paper's steps as they stand: it copies A and B to their aligned
// forms, calls one batched GEMM of BLAS, and copies C back.
#pragma once

#include "executors/executor.hpp"

namespace symtensor::detail {

ExecutorPtr make_blas_executor(AlignmentPtr alignment, DType dtype);

}  // namespace symtensor::detail
