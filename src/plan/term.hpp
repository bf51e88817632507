#pragma once

#include <algorithm>
#include <vector>

#include "tensor/structure.hpp"

namespace symtensor::detail {

/// A tensor in an expression: its structure, and the index that each leg carries.
struct Term {
  StructurePtr structure;
  std::vector<int> indices;
  /// Of a result: whether it owes -1 for odd operands that the order of contraction has exchanged.
  bool negated = false;

  bool has(int index) const { return std::ranges::find(indices, index) != indices.end(); }
  bool has_rule() const { return !structure->rule().group().is_trivial(); }

  bool is_fermionic() const { return structure->rule().group().is_fermionic(); }

  /// The coefficient of an index in the rule. A repeated index adds up its legs' signs.
  int sign_of(int index) const {
    int sign = 0;
    for (int leg = 0; leg < count(indices); ++leg) {
      if (indices[leg] == index) sign += structure->legs()[leg].sign();
    }
    return sign;
  }

  /// A leg that carries the index, one with sectors if there is any; null if there is none.
  const Leg* leg_of(int index) const {
    const Leg* found = nullptr;
    for (int leg = 0; leg < count(indices); ++leg) {
      if (indices[leg] == index && (found == nullptr || found->is_plain())) {
        found = &structure->legs()[leg];
      }
    }
    return found;
  }
};

/// The leg that gives an index its sectors: a plain leg takes on those of any other.
template <class Terms>
const Leg* leg_of(const Terms& terms, int index) {
  const Leg* found = nullptr;
  for (const Term& term : terms) {
    const Leg* leg = term.leg_of(index);
    if (leg != nullptr && (found == nullptr || found->is_plain())) found = leg;
  }
  return found;
}

/// The indices of some terms, each once, in order of appearance.
template <class Terms>
std::vector<int> indices_of(const Terms& terms) {
  std::vector<int> all;
  for (const Term& term : terms) {
    for (const int index : term.indices) {
      if (std::ranges::find(all, index) == all.end()) all.push_back(index);
    }
  }
  return all;
}

inline bool contains(const std::vector<int>& indices, int index) {
  return std::ranges::find(indices, index) != indices.end();
}

}  // namespace symtensor::detail
