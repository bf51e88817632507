// What the arithmetic operators do, with the operation as an argument.
#pragma once

#include "symtensor/tensor.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// a op b.
Tensor evaluate(const Tensor& a, Operation operation, const Tensor& b);
Tensor evaluate(const Tensor& a, Operation operation, Scalar b);
Tensor evaluate(Scalar a, Operation operation, const Tensor& b);

/// a op= b.
Tensor& update(Tensor& a, Operation operation, const Tensor& b);
Tensor& update(Tensor& a, Operation operation, Scalar b);

/// The sum of `conj(a) * b` over the elements of two tensors that allow the same blocks.
Scalar overlap(const Tensor& a, const Tensor& b);

}  // namespace symtensor::detail
