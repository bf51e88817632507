// Checking the arguments of `einsum` that its plan does not see.
#pragma once

#include <string>

#include "engine/program.hpp"

namespace symtensor::detail {

/// Throws if `out`, `alpha` and `beta` do not fit the operands' types, or each other.
Request make_request(std::string_view subscripts, std::span<const Operand> operands,
                     const EinsumOptions& options);

/// `einsum("ij,jk->ik")`, to put before a message.
std::string call_text(std::string_view function, std::string_view subscripts);

}  // namespace symtensor::detail
