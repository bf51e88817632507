#include "support/parallel.hpp"

#include <omp.h>
#include <pthread.h>

#include <algorithm>
#include <atomic>
#include <exception>

namespace symtensor::detail {
namespace {

// A forked child inherits GNU OpenMP's pool of threads but not the threads, and would wait for
// them for ever. With the pool dissolved before the fork, both processes start a new one.
// LLVM's runtime looks after itself.
void survive_fork() {
#ifndef KMP_VERSION_MAJOR
  [[maybe_unused]] static const int registered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif
}

}  // namespace

int available_threads() { return omp_in_parallel() != 0 ? 1 : omp_get_max_threads(); }

void parallel_for(int64_t tasks, int threads, FunctionRef<void(int64_t)> work) {
  threads = static_cast<int>(std::min<int64_t>(threads, tasks));
  if (threads <= 1) {
    for (int64_t task = 0; task < tasks; ++task) work(task);
    return;
  }
  survive_fork();
  std::atomic<int64_t> next = 0;
  std::atomic_flag failed;
  std::exception_ptr failure;
#pragma omp parallel num_threads(threads)
  try {
    for (int64_t task = next++; task < tasks; task = next++) work(task);
  } catch (...) {
    next = tasks;
    if (!failed.test_and_set()) failure = std::current_exception();
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace symtensor::detail
