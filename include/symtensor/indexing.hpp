// Elements and parts of a tensor, by their indices in the dense form. A negative index or axis
// counts from the end. An index that is out of range throws std::out_of_range.
#pragma once

#include <concepts>
#include <cstdint>
#include <vector>

#include "symtensor/reshape.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// Zero if the rule forbids it.
Scalar element(const Tensor& tensor, const Shape& index);
/// Throws if the rule forbids the element.
void set_element(Tensor& tensor, const Shape& index, Scalar value);

/// A copy that keeps these indices of one leg, in this order.
Tensor take(const Tensor& tensor, const std::vector<std::int64_t>& indices, int axis);
/// A copy at one index of a leg. That leg is dropped, and its charge moves into the total.
template <std::integral Integer>
Tensor take(const Tensor& tensor, Integer index, int axis) {
  return squeeze(take(tensor, std::vector<std::int64_t>{static_cast<std::int64_t>(index)}, axis),
                 axis);
}
/// A copy that keeps the indices at which `mask` is true.
Tensor compress(const Tensor& tensor, const std::vector<bool>& mask, int axis);

}  // namespace symtensor
