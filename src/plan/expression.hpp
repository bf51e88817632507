// An einsum call as a sequence of steps with one or two operands each. A pure function of the
// subscripts and the operands' structures.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "plan/subscripts.hpp"
#include "plan/term.hpp"
#include "symtensor/einsum.hpp"

namespace symtensor::detail {

/// With one input: a permutation, diagonal, trace or sum. With two: a contraction in which every
/// index occurs in at least two of the three tensors, and in none twice.
struct Step {
  /// Values are numbered: the operands first, then the result of each step.
  std::vector<int> values;
  std::vector<Term> inputs;
  Term result;
};

struct Expression {
  Subscripts subscripts;
  Path path;
  std::vector<Step> steps;
};

/// If `out` is not null, the last step writes to that structure, which must fit the result.
Expression plan_expression(std::string_view subscripts, std::span<const StructurePtr> operands,
                           const StructurePtr& out, const Path& path);

}  // namespace symtensor::detail
