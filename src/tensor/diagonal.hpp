#pragma once

#include "symtensor/tensor.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// `from_diagonal`, for a user who thinks in this form.
Tensor diagonal_matrix(const Array& values, const Leg& leg, Origin origin);

/// Whether it is like the S of an SVD: a square matrix that is not zero, and whose blocks have
/// elements off the diagonal, which are all zero. For other tensors it takes next to no time.
bool has_stored_zeros(const Tensor& tensor);

}  // namespace symtensor::detail
