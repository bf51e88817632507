// Checking that the operands of an expression fit together.
#pragma once

#include <span>
#include <vector>

#include "plan/subscripts.hpp"
#include "plan/term.hpp"

namespace symtensor::detail {

/// Throws if two legs of one index differ, or if the signs of summed legs fit no orientation.
/// Negates rules so that summed legs are opposite, which makes the rule of the result a plain sum
/// whatever the order of contraction. May add labels for axes that are broadcast.
std::vector<Term> connect(Subscripts& subscripts, std::span<const StructurePtr> operands);

}  // namespace symtensor::detail
