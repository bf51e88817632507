// NumPy's other products as subscripts, for operands of the given orders.
#pragma once

#include <string>
#include <vector>

namespace symtensor::detail {

std::string tensordot_subscripts(int order_a, int order_b, const std::vector<int>& axes_a,
                                 const std::vector<int>& axes_b);
std::string tensordot_subscripts(int order_a, int order_b, int count);
std::string matmul_subscripts(int order_a, int order_b);

}  // namespace symtensor::detail
