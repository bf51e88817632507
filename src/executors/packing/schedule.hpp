// Cutting matrix products into tasks for threads.
#pragma once

#include <vector>

#include "kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

/// Part of a product. Each element of C belongs to one task that is not `partial`, so its order of
/// summation does not depend on which thread runs what.
struct Task {
  /// The product's number.
  int product;
  Product part;
  /// A later stretch of the inner index. It goes to a buffer of its own, to be added at the end.
  bool partial = false;
};

/// Tasks for threads that take them in order: large ones first, and small ones to even out the end.
std::vector<Task> schedule(const Kernel& kernel, const std::vector<Product>& products, int threads);

}  // namespace symtensor::detail
