#include "support/parallel.hpp"

#include <omp.h>
#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <exception>
#include <thread>

#include "support/interrupt.hpp"

namespace symtensor::detail {
namespace {

using Clock = std::chrono::steady_clock;
using namespace std::chrono_literals;

// A forked child inherits GNU OpenMP's pool of threads but not the threads, and would wait for
// them for ever. With the pool dissolved before the fork, both processes start a new one.
// LLVM's runtime looks after itself.
#ifndef KMP_VERSION_MAJOR
[[maybe_unused]] const int survives_fork =
    pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
#endif

// A parallel region waits for every thread of its team, even one that gets no work. If the cores
// are taken, say by the spinning threads of another library's BLAS, that wait is a time slice of
// the scheduler: milliseconds. After such a stall, jobs start on the calling thread for a while,
// and call the team only once they have run for as long as the stall did.
class Congestion {
 public:
  Clock::duration head_start(Clock::time_point now) const {
    return now < until_ ? stall_ : Clock::duration::zero();
  }

  void observe(Clock::duration working, Clock::duration in_region) {
    const Clock::duration waiting = in_region - working;
    if (waiting < std::max<Clock::duration>(working, 500us)) return;
    stall_ = std::min<Clock::duration>(waiting, 8ms);
    until_ = Clock::now() + 16 * stall_;
  }

 private:
  Clock::time_point until_;
  Clock::duration stall_{};
};

// OpenMP ends the process if it cannot start a thread, so under a cap on memory we look first.
bool has_room_for_stacks(int team) {
  thread_local int last_team = 1;
  if (team > last_team) {
    pthread_attr_t attributes;
    std::size_t stack = 0;
    pthread_attr_init(&attributes);
    pthread_attr_getstacksize(&attributes, &stack);
    pthread_attr_destroy(&attributes);
    const std::size_t bytes = (stack + (std::size_t{1} << 20U)) * (team - last_team);
    void* room = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                      MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (room == MAP_FAILED) return false;
    munmap(room, bytes);
  }
  last_team = team;
  return true;
}

// Only the calling thread hears of an interruption, so it must not sleep at the barrier.
void await_team(const std::atomic<int>& busy, Clock::time_point start) {
  while (busy > 0) {
    poll_interruption();
    if (Clock::now() - start < 50ms) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(200us);
    }
  }
}

}  // namespace

int available_threads() { return omp_in_parallel() != 0 ? 1 : omp_get_max_threads(); }

void parallel_for(int64_t tasks, int threads, FunctionRef<void(int64_t)> work) {
  const auto team = static_cast<int>(std::min<int64_t>(threads, tasks));
  if (team <= 1 || !has_room_for_stacks(team)) {
    for (int64_t task = 0; task < tasks; ++task) work(task);
    return;
  }
  thread_local Congestion congestion;
  std::atomic<int64_t> next = 0;
  Clock::time_point start = Clock::now();
  const Clock::time_point alone_until = start + congestion.head_start(start);
  // Backwards, since the smallest tasks come last.
  for (; tasks > 0 && start < alone_until; start = Clock::now()) work(--tasks);
  if (tasks == 0) return;

  std::atomic<bool> failed = false;
  std::atomic<int> busy = 0;
  std::exception_ptr failure;
  Clock::duration working{};
#pragma omp parallel num_threads(team)
  {
    const Clock::time_point joined = Clock::now();
    const bool is_caller = omp_get_thread_num() == 0;
    if (!is_caller) ++busy;
    try {
      const Teamwork teamwork(failed);
      for (int64_t task = next++; task < tasks; task = next++) work(task);
      if (is_caller) working = Clock::now() - joined;
      if (is_caller && Interruption::is_possible()) await_team(busy, start);
    } catch (...) {
      next = tasks;
      if (!failed.exchange(true)) failure = std::current_exception();
    }
    if (!is_caller) --busy;
  }
  if (failure) std::rethrow_exception(failure);
  congestion.observe(working, Clock::now() - start);
}

}  // namespace symtensor::detail
