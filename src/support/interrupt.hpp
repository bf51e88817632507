// Stopping long work early, as on Ctrl-C. Loops poll, and the work ends with an exception.
#pragma once

#include <atomic>

namespace symtensor::detail {

/// While it lives, this thread's work calls `check` about ten times a second, which may throw.
/// Null lets nothing interrupt.
class Interruption {
 public:
  using Check = void (*)();

  explicit Interruption(Check check);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  static bool is_possible();

 private:
  Check before_;
};

/// While it lives, this thread's work stops once `failed` is set by another.
class Cancellation {
 public:
  explicit Cancellation(const std::atomic<bool>& failed);
  Cancellation(const Cancellation&) = delete;
  Cancellation& operator=(const Cancellation&) = delete;
  ~Cancellation();

 private:
  const std::atomic<bool>* before_;
};

/// Takes some nanoseconds.
void poll_interruption();

}  // namespace symtensor::detail
