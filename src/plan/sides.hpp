// Which way round an explicit aligned matrix lies.
#pragma once

#include <array>

#include "plan/alignment.hpp"

namespace symtensor::detail {

/// The two roles of each term's matrices, by TermId.
inline constexpr std::array<std::array<Role, 2>, 3> roles_of_term = {
    {{rows, inner}, {inner, columns}, {rows, columns}}};

constexpr std::array<Role, 3> roles_with_batch(TermId term) {
  return {batch, roles_of_term[term][0], roles_of_term[term][1]};
}

/// Of a term's matrices in one product.
inline int64_t elements_of(const Product& product, TermId term) {
  const auto [first, second] = roles_of_term[term];
  return product[batch].size() * product[first].size() * product[second].size();
}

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
