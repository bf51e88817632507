// NumPy's other products as subscripts, for operands of the given dense shapes. They throw where
// `einsum` would stretch a summed axis of length 1, and these do not.
#pragma once

#include <string>
#include <vector>

#include "symtensor/array.hpp"

namespace symtensor::detail {

std::string tensordot_subscripts(const Shape& a, const Shape& b, const std::vector<int>& axes_a,
                                 const std::vector<int>& axes_b);
std::string tensordot_subscripts(const Shape& a, const Shape& b, int count);
std::string matmul_subscripts(const Shape& a, const Shape& b);
std::string vdot_subscripts(const Shape& a, const Shape& b);

}  // namespace symtensor::detail
