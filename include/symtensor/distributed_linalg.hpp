/// @file
/// Decompositions of distributed tensors, with the conventions of linalg.hpp. Link
/// `symtensor::mpi`.
///
/// Each is collective. A small sector goes to one rank, and a large one to ScaLAPACK on all of
/// them. The values of all sectors compete in a truncation, and every rank gets those that are
/// kept.
#pragma once

#include <vector>

#include "symtensor/distributed.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor {

/// The result of `svd` on many ranks.
struct DistributedSvd {
  DistributedTensor U, S, Vh;
  double discarded_weight = 0.0;
  /// The diagonal of S, on every rank.
  Array values;
};

/// The result of `eigh` on many ranks.
struct DistributedEigh {
  DistributedTensor D, V;
  double discarded_weight = 0.0;
  /// The diagonal of D, on every rank.
  Array values;
};

/// The result of `qr` on many ranks.
struct DistributedQr {
  DistributedTensor Q, R;
};

/// `tensor = U S Vh`, up to the truncation.
/// @param tensor,left,truncation As for an ordinary tensor.
/// @param options Likewise, but the method must be `direct`.
DistributedSvd svd(const DistributedTensor& tensor, const std::vector<int>& left,
                   const Truncation& truncation = {}, const SvdOptions& options = {});

/// `tensor = V D conj(V)`, up to the truncation.
/// @param tensor,left,truncation As for an ordinary tensor.
DistributedEigh eigh(const DistributedTensor& tensor, const std::vector<int>& left,
                     const Truncation& truncation = {});

/// `tensor = Q R`.
/// @param tensor,left,options As for an ordinary tensor.
DistributedQr qr(const DistributedTensor& tensor, const std::vector<int>& left,
                 const QrOptions& options = {});

}  // namespace symtensor
