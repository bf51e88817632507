/// @file
/// Elementwise arithmetic. It acts on the allowed blocks alone, so `t + 1.0` and `a / b` leave the
/// forbidden ones zero. Two tensors must have the same sectors and allow the same blocks.
#pragma once

#include "symtensor/dtype.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// `+`, `-`, `*` and `/` go element by element, between two tensors or with a number.
///
///     assert(st::allclose(m + m, 2.0 * m));
///
/// @param a,b Tensors that allow the same blocks.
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
///
///     m -= m;
///     assert(st::norm(m) == 0);
///
/// @param a The tensor to change.
/// @param b A tensor that allows the same blocks, or a number.
Tensor& operator+=(Tensor& a, const Tensor& b);
Tensor& operator-=(Tensor& a, const Tensor& b);
Tensor& operator*=(Tensor& a, const Tensor& b);
Tensor& operator/=(Tensor& a, const Tensor& b);

Tensor& operator+=(Tensor& a, Scalar b);
Tensor& operator-=(Tensor& a, Scalar b);
Tensor& operator*=(Tensor& a, Scalar b);
Tensor& operator/=(Tensor& a, Scalar b);

/// Writes the values of `source` into the memory of `target`.
///
///     st::assign(m, h);
///     assert(st::allclose(m, h));
///
/// @param target The tensor to change.
/// @param source A tensor that allows the same blocks.
void assign(Tensor& target, const Tensor& source);

/// `target += factor * source`, in one pass.
///
///     st::add_scaled(h, -1.0, m);
///     assert(st::allclose(h, m.conj().transpose()));
///
/// @param target The tensor to change.
/// @param factor A number.
/// @param source A tensor that allows the same blocks.
void add_scaled(Tensor& target, Scalar factor, const Tensor& source);

/// The real part, as a copy.
///
///     assert(st::allclose(st::real(m * st::Scalar(1, 2)), m));
///
/// @param a A tensor.
Tensor real(const Tensor& a);

/// The imaginary part, as a copy.
///
///     assert(st::allclose(st::imag(m * st::Scalar(1, 2)), 2.0 * m));
///
/// @param a A tensor.
Tensor imag(const Tensor& a);

/// The Frobenius norm.
///
///     assert(st::norm(st::ones({spin, -spin, st::Leg::plain(2)})) == 2);
///
/// @param a A tensor.
double norm(const Tensor& a);

/// As `numpy.allclose`.
///
///     assert(st::allclose(m, m + 1e-12));
///
/// @param a,b Tensors that allow the same blocks.
/// @param rtol,atol Each element must have `abs(a - b) <= atol + rtol * abs(b)`.
bool allclose(const Tensor& a, const Tensor& b, double rtol = 1e-5, double atol = 1e-8);

}  // namespace symtensor
