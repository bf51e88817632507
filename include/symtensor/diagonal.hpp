// Diagonal matrices, and the vectors that stand for them. A vector has one element per dense index.
#pragma once

#include "symtensor/array.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// The matrix on the legs `{leg, -leg}` with this diagonal.
Tensor from_diagonal(const Array& values, const Leg& leg);
/// The diagonal of a matrix whose two legs have the same sectors.
Array diag(const Tensor& matrix);
/// A copy in which index `i` of leg `axis` is multiplied by element `i` of `factors`.
Tensor scale(const Tensor& tensor, int axis, const Array& factors);

}  // namespace symtensor
