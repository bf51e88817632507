// Which way round an explicit aligned matrix lies.
#pragma once

#include <array>

#include "plan/alignment.hpp"

namespace symtensor::detail {

/// The two roles of each term's matrices, by TermId.
inline constexpr std::array<std::array<Role, 2>, 3> roles_of_term = {
    {{rows, inner}, {inner, columns}, {rows, columns}}};

/// The roles of a matrix in memory. Neighbouring elements differ in `down`, as in Fortran.
struct Sides {
  Role down, across;
};

/// The way round that makes copying from the tensor no transposition.
inline Sides sides_like_tensor(const Alignment& alignment, TermId term) {
  const auto [first, second] = roles_of_term[term];
  const bool along_first = contains(alignment.fused(first).indices, alignment.fastest_index(term));
  return along_first ? Sides{first, second} : Sides{second, first};
}

}  // namespace symtensor::detail
