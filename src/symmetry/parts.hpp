// The record that a fused leg keeps of its parts.
//
// Two fused legs may have the same sectors and yet hold the indices of their parts in different
// orders. Pairing those would give a wrong number. A leg without a record fits any.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "symtensor/leg.hpp"

namespace symtensor::detail {

/// Past this, the parts of a leg forget their own parts, so that fusing again and again is cheap.
inline constexpr int max_recorded_legs = 256;

/// `parts` and `conjugated` are as `Sectors` holds them.
Leg with_parts(const Leg& leg, std::vector<Leg> parts, bool conjugated = false);

/// With the record of another leg.
Leg with_parts_of(const Leg& leg, const Leg& other);

/// What `conj` makes of a leg: the opposite one, with a note in the record where `split` needs it.
Leg conjugate_leg(const Leg& leg);

/// A plain leg of the same length, whose indices keep their order, and so the record.
Leg without_charges(const Leg& leg);

/// Nothing if each index stands for the same indices of the same parts.
/// Else how they differ, as `sector_mismatch` says it.
std::optional<std::string> parts_mismatch(const Leg& a, std::string_view owner_a, const Leg& b,
                                          std::string_view owner_b);

/// In the sectors, or else in the parts.
std::optional<std::string> leg_mismatch(const Leg& a, std::string_view owner_a, const Leg& b,
                                        std::string_view owner_b);

}  // namespace symtensor::detail
