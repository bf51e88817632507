// The plan of a call on one of many ranks: a redistribution and its exchanges for each wave
// of each step.
#pragma once

#include <span>
#include <vector>

#include "distributed/exchange.hpp"
#include "distributed/gemm.hpp"
#include "einsum/request.hpp"
#include "symtensor/distributed.hpp"

namespace symtensor::detail {

class DistributedPlan : public Plan {
 public:
  /// From the cache, or else from `express`. It sends no message, so ranks may differ in which.
  static std::shared_ptr<const DistributedPlan> find(const Collective& call, const Request& request,
                                                     Engine engine,
                                                     FunctionRef<Expression()> express);

  DistributedPlan(const Collective& call, const Request& request, Engine engine,
                  Expression expression);

  /// From this rank's shares of the operands to its share of the result, which is `out` if there is
  /// one. That is written only once all memory has been found.
  Tensor run(Collective& call, std::vector<std::optional<Tensor>> values, std::optional<Tensor> out,
             Scalar alpha, Scalar beta) const;

  int64_t bytes() const override;

 private:
  struct Wave {
    Redistribution redistribution;
    /// For `redistribution.terms()`.
    std::vector<Exchange> exchanges;
  };

  Tensor run_step(Collective& call, int step, std::span<const Source> inputs,
                  std::optional<Tensor> out, Scalar alpha, Scalar beta) const;

  /// Enough for the largest wave. Returns the buffer for messages.
  std::shared_ptr<void> allocate_for(const std::vector<Wave>& waves, int rank,
                                     AlignedMemory& aligned) const;

  Engine engine_;
  std::vector<std::vector<Wave>> stages_;
};

}  // namespace symtensor::detail
