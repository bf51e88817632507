/// @file
/// Functions of a tensor seen as a matrix: the legs `left`, in that order, are its rows, and the
/// others, in their order, its columns. Elements must be finite.
#pragma once

#include <optional>
#include <vector>

#include "symtensor/tensor.hpp"

namespace symtensor {

/// The exponential, on the same legs. The total must be 0, and the columns must be the opposites
/// of the rows, one by one. Those of a fermionic operator mirror them: (ket 1, ket 2, bra 2, bra
/// 1).
///
///     assert(st::allclose(st::expm(0.0 * m, {0}), st::identity(bond)));
///
/// @param matrix The tensor, seen as a matrix.
/// @param left The numbers of the legs that form the rows.
Tensor expm(const Tensor& matrix, const std::vector<int>& left);

/// The principal square root, under the same conditions. That of a real matrix is real unless an
/// eigenvalue is negative. Those of a Hermitian matrix that are zero but for rounding count as
/// zero.
///
///     assert(st::allclose(st::sqrtm(4.0 * st::identity(bond), {0}), 2.0 * st::identity(bond)));
///
/// @param matrix,left As for `expm`.
Tensor sqrtm(const Tensor& matrix, const std::vector<int>& left);

/// The inverse. It has the same legs if the columns have the sectors of the rows, one by one, and
/// else those of `pinv`. Throws if the matrix is singular to the machine's precision.
///
///     assert(st::allclose(st::matmul(st::inv(m, {0}), m), st::identity(bond)));
///
/// @param matrix The tensor, seen as a matrix.
/// @param left The numbers of the legs that form the rows.
Tensor inv(const Tensor& matrix, const std::vector<int>& left);

/// The pseudo-inverse. Its legs are the opposites of the columns, then those of the rows. `rcond`
/// is as in `null_space`.
///
///     assert(st::pinv(t, {0, 1}).legs()[0] == bond);
///
/// @param matrix,left As for `inv`.
/// @param rcond The bound for singular values that count as zero.
Tensor pinv(const Tensor& matrix, const std::vector<int>& left, std::optional<double> rcond = {});

/// The x with `matrix x = b`. The first legs of `b` are the rows. x has the opposites of the
/// columns in their place.
///
///     assert(st::allclose(st::matmul(m, st::solve(m, h, {0})), h));
///
/// @param matrix The tensor, seen as a matrix.
/// @param b The right-hand side.
/// @param left The numbers of the legs of `matrix` that form the rows.
Tensor solve(const Tensor& matrix, const Tensor& b, const std::vector<int>& left);

}  // namespace symtensor
