// The plan of a call on one of many ranks.
#pragma once

#include <vector>

#include "distributed/step.hpp"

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
  std::vector<DistributedStepPtr> steps_;
};

}  // namespace symtensor::detail
