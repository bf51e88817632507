// Elementwise arithmetic. It acts on the allowed blocks alone, so `t + 1.0` and `a / b` leave the
// forbidden ones zero. Two tensors must have the same sectors and allow the same blocks.
#pragma once

#include "symtensor/dtype.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

Tensor operator+(const Tensor& a, const Tensor& b);
Tensor operator-(const Tensor& a, const Tensor& b);
Tensor operator*(const Tensor& a, const Tensor& b);
Tensor operator/(const Tensor& a, const Tensor& b);

Tensor operator+(const Tensor& a, Scalar b);
Tensor operator-(const Tensor& a, Scalar b);
Tensor operator*(const Tensor& a, Scalar b);
Tensor operator/(const Tensor& a, Scalar b);

Tensor operator+(Scalar a, const Tensor& b);
Tensor operator-(Scalar a, const Tensor& b);
Tensor operator*(Scalar a, const Tensor& b);
Tensor operator/(Scalar a, const Tensor& b);

Tensor operator-(const Tensor& a);

/// In place, also through a view. The type of `a` stays, so a real `a` refuses a complex `b`.
Tensor& operator+=(Tensor& a, const Tensor& b);
Tensor& operator-=(Tensor& a, const Tensor& b);
Tensor& operator*=(Tensor& a, const Tensor& b);
Tensor& operator/=(Tensor& a, const Tensor& b);

Tensor& operator+=(Tensor& a, Scalar b);
Tensor& operator-=(Tensor& a, Scalar b);
Tensor& operator*=(Tensor& a, Scalar b);
Tensor& operator/=(Tensor& a, Scalar b);

/// Writes the values of `source` into the memory of `target`.
void assign(Tensor& target, const Tensor& source);
/// `target += factor * source`, in one pass.
void add_scaled(Tensor& target, Scalar factor, const Tensor& source);

Tensor real(const Tensor& a);
Tensor imag(const Tensor& a);

/// The Frobenius norm.
double norm(const Tensor& a);
/// As `numpy.allclose`.
bool allclose(const Tensor& a, const Tensor& b, double rtol = 1e-5, double atol = 1e-8);

}  // namespace symtensor
