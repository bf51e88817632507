// The stricter einsum of Python's NDArray, which refuses what is most likely a mistake.
#pragma once

#include <span>
#include <string_view>

#include "plan/subscripts.hpp"
#include "symtensor/einsum.hpp"

namespace symtensor::detail {

/// Throws unless the signs of each summed index cancel. A leg with one charge may be summed with
/// plain ones, and so may all legs of a lone operand.
void require_strict(const Subscripts& subscripts, std::span<const Operand> operands);
void require_strict(std::string_view subscripts, std::span<const Operand> operands);

/// `einsum`, after that check.
Tensor strict_einsum(std::string_view subscripts, const std::vector<Operand>& operands,
                     const EinsumOptions& options);

/// Throws, in the name of `operation`, unless each leg has the same sign in both.
void require_same_signs(std::string_view operation, const Tensor& a, const Tensor& b);

}  // namespace symtensor::detail
