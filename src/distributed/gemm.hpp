// The distributed engines: each holds the aligned forms of one step, and multiplies them.
#pragma once

#include <memory>

#include "distributed/collective.hpp"
#include "placement/padded_layout.hpp"
#include "placement/sector_layout.hpp"

namespace symtensor::detail {

/// The matrix products of one step, on all ranks together.
class DistributedGemm {
 public:
  DistributedGemm() = default;
  DistributedGemm(const DistributedGemm&) = delete;
  DistributedGemm& operator=(const DistributedGemm&) = delete;
  virtual ~DistributedGemm() = default;

  /// This rank's memory for a term, as its layout describes it.
  virtual void* data(TermId term) = 0;
  /// C = A B. A failure is kept for the call's next agreement.
  virtual void multiply(Collective& call) = 0;
};

/// Memory for each term's matrices, which the waves of a step share.
using AlignedMemory = std::array<std::shared_ptr<void>, 3>;

/// Both are collective, and throw on all ranks or none.
std::unique_ptr<DistributedGemm> make_scalapack_gemm(Collective& call, const SectorLayout& layout,
                                                     DType dtype, const AlignedMemory& memory);
std::unique_ptr<DistributedGemm> make_cyclops_gemm(Collective& call, const PaddedLayout& layout,
                                                   DType dtype);

/// Throws, and says what to do, if this build lacks Cyclops or it cannot start on these ranks.
void require_cyclops(const Communicator& communicator);
/// Collective the first time.
void start_cyclops(Communicator& communicator);

}  // namespace symtensor::detail
