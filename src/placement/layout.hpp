// Where the aligned matrices of one contraction lie, on all ranks.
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

/// Part of the matrices of a product that lies on one rank, with one stride per role.
struct Patch {
  int rank = 0;
  /// Of the element that was asked for, in that rank's memory for the term.
  int64_t offset = 0;
  PerRole<int64_t> strides = {};
  PerRole<int64_t> ends = {};
};

class Layout {
 public:
  Layout() = default;
  Layout(const Layout&) = delete;
  Layout& operator=(const Layout&) = delete;
  virtual ~Layout() = default;

  /// The patch around an element. Positions count from the start of the product's ranges.
  virtual Patch locate(TermId term, int product, const PerRole<int64_t>& position) const = 0;
  virtual int64_t bytes() const = 0;
};

}  // namespace symtensor::detail
