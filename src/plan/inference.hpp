// The rule of a result. docs/conventions.md says the same for users.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "plan/term.hpp"

namespace symtensor::detail {

/// The structure of the contraction of one or two terms. Its rule is a sum of theirs, each taken
/// once, negated or left out, in which the summed indices cancel. If there is no such sum, the
/// result has no rule, and plain legs. A leg of sign 0 keeps its charges either way.
StructurePtr infer_result(std::span<const Term> terms, const std::vector<int>& output,
                          Origin origin);

}  // namespace symtensor::detail
