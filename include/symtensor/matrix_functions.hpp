// Functions of a tensor seen as a matrix: the legs `left`, in that order, are its rows, and the
// others, in their order, its columns. Elements must be finite.
#pragma once

#include <optional>
#include <vector>

#include "symtensor/tensor.hpp"

namespace symtensor {

/// The exponential, on the same legs. The total must be 0, and the columns must be the opposites
/// of the rows, one by one.
Tensor expm(const Tensor& matrix, const std::vector<int>& left);

/// The principal square root, under the same conditions. That of a real matrix is real unless an
/// eigenvalue is negative. Those of a Hermitian matrix that are zero but for rounding count as
/// zero.
Tensor sqrtm(const Tensor& matrix, const std::vector<int>& left);

/// The inverse. It has the same legs if the columns have the sectors of the rows, one by one, and
/// else those of `pinv`. Throws if the matrix is singular to the machine's precision.
Tensor inv(const Tensor& matrix, const std::vector<int>& left);

/// The pseudo-inverse. Its legs are the opposites of the columns, then those of the rows. `rcond`
/// is as in `null_space`.
Tensor pinv(const Tensor& matrix, const std::vector<int>& left, std::optional<double> rcond = {});

/// The x with `matrix x = b`. The first legs of `b` are the rows. x has the opposites of the
/// columns in their place.
Tensor solve(const Tensor& matrix, const Tensor& b, const std::vector<int>& left);

}  // namespace symtensor
