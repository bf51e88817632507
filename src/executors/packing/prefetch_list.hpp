// Packing waits for memory and the micro-kernel does not use it, so the kernel prefetches what the
// next pass will pack. This lists the cache lines for it.
#pragma once

#include <cstdint>
#include <vector>

#include "kernels/kernel.hpp"
#include "symtensor/dtype.hpp"

namespace symtensor::detail {

class PrefetchList {
 public:
  void clear() { size_ = 0; }
  /// Adds an address in about every line that the matrix touches.
  void add(const void* tensor, DType dtype, const ScatterMatrix& matrix);
  PrefetchAddresses lines() const { return {addresses_.data(), size_}; }

 private:
  std::vector<std::intptr_t> addresses_;
  int64_t size_ = 0;
  std::vector<int64_t> rows_;
  std::vector<int64_t> columns_;
};

}  // namespace symtensor::detail
