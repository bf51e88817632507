// Traversals over the blocks of tensors that have the same legs, whatever their layouts.
#pragma once

#include <array>
#include <string_view>

#include "tensor/elementwise.hpp"
#include "tensor/structure.hpp"

namespace symtensor::detail {

/// The target and the two sources. One that is null stands for a single element, met each time.
using Participants = std::array<const Structure*, 3>;

/// Meets each allowed element of the first participant that is not null, and the same element of
/// the others, whose rules must allow it too. Without a target, it sums.
Traversal over_blocks(const Participants& participants);

/// Adds one block, of the shape that it has in `lead`, to a traversal.
void add_block(Traversal& traversal, const Participants& participants, const Structure& lead,
               BlockKey key, bool negated = false);

void zero_holes(const Structure& structure, Target data);

/// Readies a target for `target = x + beta * target`, and says how x must be written to it.
Write apply_beta(const Structure& structure, Target target, Scalar beta);

/// Throws unless the two have the same sectors and allow the same blocks.
void require_same_blocks(const Structure& a, std::string_view name_a, const Structure& b,
                         std::string_view name_b);

}  // namespace symtensor::detail
