/// @file
/// Diagonal matrices, and the vectors that stand for them. A vector has one element per dense
/// index.
#pragma once

#include "symtensor/array.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// The matrix on the legs `{leg, -leg}` with this diagonal.
///
///     const st::Tensor sz = st::from_diagonal(st::Array(std::vector{0.5, -0.5}, {2}), spin);
///     assert(st::element(sz, {1, 1}) == -0.5);
///
/// @param values One for each index of the leg.
/// @param leg The leg of the rows.
Tensor from_diagonal(const Array& values, const Leg& leg);

/// The diagonal of a matrix whose two legs have the same sectors.
///
///     assert(st::diag(st::identity(spin)).to_vector<double>() == std::vector({1.0, 1.0}));
///
/// @param matrix A tensor of two legs.
Array diag(const Tensor& matrix);

/// A copy in which index `i` of leg `axis` is multiplied by element `i` of `factors`.
///
///     const st::Svd parts = st::svd(m, {0});
///     assert(st::allclose(st::matmul(st::scale(parts.U, 1, parts.values()), parts.Vh), m));
///
/// @param tensor A tensor.
/// @param axis The number of the leg.
/// @param factors One for each index of that leg, such as the `values()` of an `Svd`.
Tensor scale(const Tensor& tensor, int axis, const Array& factors);

}  // namespace symtensor
