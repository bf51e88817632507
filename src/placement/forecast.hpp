// What an expression would cost each of many ranks, on the ScaLAPACK engine.
#pragma once

#include <vector>

#include "plan/expression.hpp"

namespace symtensor::detail {

/// `dtypes` are those of the expression's values.
std::vector<Explanation::Rank> forecast(const Expression& expression,
                                        std::span<const StructurePtr> operands,
                                        const std::vector<DType>& dtypes, int ranks);

}  // namespace symtensor::detail
