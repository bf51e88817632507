// Decompositions of a tensor seen as a matrix: the legs `left`, in that order, are its rows, and
// the others, in their order, its columns.
//
// The new leg, the bond, is the last of U, Q and V, with sign -1, and the first of Vh and R, with
// sign +1. U, Q and V have total 0; Vh and R keep the tensor's. Elements must be finite.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "symtensor/tensor.hpp"

namespace symtensor {

/// Singular values are ranked across all sectors, and the largest is always kept.
struct Truncation {
  /// The most values to keep.
  std::optional<std::int64_t> max_rank = {};
  /// Drops the smallest values as long as the discarded weight stays within this.
  double cutoff = 0.0;
  /// Neighbouring values that differ by less than this fraction are kept or dropped together. Such
  /// a group is split only if it is the first and `max_rank` cannot hold it.
  double degeneracy = 0.0;
};

struct Svd {
  Tensor U;
  /// Real and diagonal, on the legs `{bond, -bond}`, descending within each sector.
  Tensor S;
  Tensor Vh;
  /// The sum of the squares of the dropped values, over that of all.
  double discarded_weight = 0.0;
};

struct Qr {
  Tensor Q;
  Tensor R;
};

struct Eigh {
  /// Real and diagonal, on the legs `{bond, -bond}`, ascending within each sector.
  Tensor D;
  Tensor V;
};

/// `tensor = U S Vh`, up to the truncation.
Svd svd(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation = {});

/// `tensor = Q R`, with R upper triangular in each sector once its other legs are fused.
Qr qr(const Tensor& tensor, const std::vector<int>& left);

/// `tensor = V D conj(V)`. Throws unless the matrix is Hermitian, with the other legs matching
/// `left` one by one.
Eigh eigh(const Tensor& tensor, const std::vector<int>& left);

}  // namespace symtensor
