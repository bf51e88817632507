// The rule of a result. docs/conventions.md says the same for users.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "plan/term.hpp"

namespace symtensor::detail {

/// Whether `coefficient * charge` is the same in all sectors of a leg that are not empty. An index
/// with such a coefficient can be summed without harm to a rule.
bool is_constant(const Leg& leg, int coefficient);

/// The structure of the contraction of one or two terms. Its rule is a sum of theirs, each taken
/// once, negated or left out, in which the summed indices cancel. If there is no such sum, the
/// result has no rule, and plain legs.
StructurePtr infer_result(std::span<const Term> terms, const std::vector<int>& output,
                          Structure::Holes holes);

}  // namespace symtensor::detail
