#pragma once

#include <memory>

#include "support/limits.hpp"

namespace symtensor::detail {

/// Uninitialised memory that starts on a cache line. Throws `std::bad_alloc`.
std::shared_ptr<void> allocate(int64_t bytes);

/// Memory that only grows, and forgets its contents when it does.
class Scratch {
 public:
  void* reserve(int64_t bytes);

 private:
  std::shared_ptr<void> memory_;
  int64_t bytes_ = 0;
};

}  // namespace symtensor::detail
