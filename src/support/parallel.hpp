// The library's only use of threads.
#pragma once

#include "support/function_ref.hpp"
#include "support/limits.hpp"

namespace symtensor::detail {

/// OpenMP's setting, or 1 inside a parallel region.
int available_threads();

/// Runs `work(0)` ... `work(tasks - 1)`, handed out in order to whichever thread is free.
/// The first exception stops the other tasks where they next poll, and is rethrown here.
void parallel_for(int64_t tasks, int threads, FunctionRef<void(int64_t)> work);

}  // namespace symtensor::detail
