// Handing out a tensor's memory as Arrays.
#pragma once

#include <string>

#include "symtensor/tensor.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// Writable if `to_write` and the tensor is.
Array view_of(const Tensor& tensor, int64_t offset, Shape shape, Shape strides, bool to_write);

/// With the signs of the legs.
Charge sum_of_charges(const Structure& structure, BlockKey key);

/// "the charges (0, 1) with signs +- add up to -1, not to the total 0"
std::string why_forbidden(const Structure& structure, BlockKey key);

}  // namespace symtensor::detail
