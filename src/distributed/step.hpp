// One rank's part in one step of an expression.
#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "distributed/collective.hpp"
#include "einsum/request.hpp"
#include "placement/waves.hpp"
#include "symtensor/distributed.hpp"
#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// Where a step's result goes: share = alpha result + beta share.
struct Destination {
  const Structure& structure;
  DType dtype;
  /// This rank's. `open` makes it if there is none.
  std::optional<Tensor> share = std::nullopt;
  Scalar alpha = 1.0;
  Scalar beta = 0.0;

  /// Collective. If all ranks have found their memory, it applies beta, and says where and how to
  /// write. `writes_once` promises that the step writes each element exactly once.
  std::pair<Target, Write> open(Collective& call, bool writes_once);
};

/// Immutable.
class DistributedStep {
 public:
  DistributedStep() = default;
  DistributedStep(const DistributedStep&) = delete;
  DistributedStep& operator=(const DistributedStep&) = delete;
  virtual ~DistributedStep() = default;

  /// From this rank's shares of the operands. A failure may be kept for the call's next agreement.
  virtual void run(Collective& call, std::span<const Source> inputs, Destination& result) const = 0;
  virtual int64_t bytes() const = 0;
};

using DistributedStepPtr = std::unique_ptr<const DistributedStep>;

/// Moves the operands to aligned matrices, which the engine multiplies, and the result back.
DistributedStepPtr make_aligned_step(const Collective& call, std::vector<Redistribution> waves,
                                     Engine engine);
/// Runs the executors of one process on the shares, and on the blocks that they lack.
DistributedStepPtr make_stationary_step(const Collective& call, const StationaryLayout& layout,
                                        const Request& request);

}  // namespace symtensor::detail
