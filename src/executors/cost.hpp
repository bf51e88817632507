// What a matrix product costs.
#pragma once

#include "kernels/kernel.hpp"
#include "plan/alignment.hpp"

namespace symtensor::detail {

/// A rough time in cycles, for sharing out work and for choosing which operand gets the vectors.
double estimate_cycles(const Kernel& kernel, const Product& product);

/// How many threads so much work repays.
int threads_for(double cycles, int available);

}  // namespace symtensor::detail
