#include "support/interrupt.hpp"

#include <cstdint>
#include <ctime>
#include <stdexcept>
#include <utility>

namespace symtensor::detail {
namespace {

constexpr std::int64_t milliseconds_between_checks = 100;

struct State {
  Interruption::Check check = nullptr;
  const std::atomic<bool>* failed = nullptr;
  /// 0 until the first poll, so that a short call never checks.
  std::int64_t next_check = 0;
};

thread_local State state;

std::int64_t milliseconds() {
  timespec now = {};
#ifdef CLOCK_MONOTONIC_COARSE
  clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
#else
  clock_gettime(CLOCK_MONOTONIC, &now);
#endif
  return std::int64_t{now.tv_sec} * 1000 + now.tv_nsec / 1'000'000;
}

}  // namespace

Interruption::Interruption(Check check) : before_(std::exchange(state.check, check)) {
  state.next_check = 0;
}
Interruption::~Interruption() { state.check = before_; }
bool Interruption::is_possible() { return state.check != nullptr; }

Cancellation::Cancellation(const std::atomic<bool>& failed)
    : before_(std::exchange(state.failed, &failed)) {}
Cancellation::~Cancellation() { state.failed = before_; }

void poll_interruption() {
  State& own = state;
  // Nobody sees this exception: the one that set the flag came first.
  if (own.failed != nullptr && *own.failed) throw std::runtime_error("another thread failed");
  if (own.check == nullptr) return;
  const std::int64_t now = milliseconds();
  if (now < own.next_check) return;
  if (std::exchange(own.next_check, now + milliseconds_between_checks) != 0) own.check();
}

}  // namespace symtensor::detail
