// The mixer of White, Phys. Rev. B 72, 180403 (2005).
#pragma once

#include "mps/kinds.hpp"

namespace symtensor::detail {

template <class T>
struct TwoSites {
  T left, right;
};

/// Splits `pair[a, s, t, b]` as an SVD would, but the isometry that a moving centre leaves behind
/// makes room for the `images` too. They have four legs, of which those two are the pair's, and
/// `weight` multiplies their density matrix.
template <class T>
TwoSites<T> split_with_mixer(const T& pair, const T& images, double weight, bool rightwards,
                             const Truncation& truncation);

}  // namespace symtensor::detail
