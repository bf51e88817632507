#pragma once

#include <cstdint>
#include <memory>

#include "support/limits.hpp"

namespace symtensor::detail {

enum class Contents : std::uint8_t { any, zeros };

/// Memory that starts on a cache line. Throws `std::bad_alloc`. A large stretch of zeros comes
/// straight from the system, and costs nothing until it is touched.
std::shared_ptr<void> allocate(int64_t bytes, Contents contents = Contents::any);

/// Memory that only grows, and forgets its contents when it does.
class Scratch {
 public:
  void* reserve(int64_t bytes);

 private:
  std::shared_ptr<void> memory_;
  int64_t bytes_ = 0;
};

}  // namespace symtensor::detail
