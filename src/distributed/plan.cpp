#include "distributed/plan.hpp"

#include "einsum/cache.hpp"
#include "placement/tuning.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

std::shared_ptr<const DistributedPlan> DistributedPlan::find(const Collective& call,
                                                             const Request& request, Engine engine,
                                                             FunctionRef<Expression()> express) {
  const PlanContext context = {call.size(), call.rank(), static_cast<int64_t>(engine),
                               static_cast<int64_t>(tuning().hash())};
  return std::static_pointer_cast<const DistributedPlan>(cached(request, context, [&] {
    return std::make_shared<const DistributedPlan>(call, request, engine, express());
  }));
}

DistributedPlan::DistributedPlan(const Collective& call, const Request& request, Engine engine,
                                 Expression expression)
    : Plan(request, std::move(expression)) {
  for (const Step& step : this->expression().steps) {
    Waves waves = plan_waves(step, dtypes(), dtype_of_step(count(steps_)), call.size(),
                             engine == Engine::cyclops);
    auto* aligned = std::get_if<std::vector<Redistribution>>(&waves);
    steps_.push_back(aligned != nullptr
                         ? make_aligned_step(call, std::move(*aligned), engine)
                         : make_stationary_step(call, std::get<StationaryLayout>(waves), request));
  }
}

Tensor DistributedPlan::run(Collective& call, std::vector<std::optional<Tensor>> values,
                            std::optional<Tensor> out, Scalar alpha, Scalar beta) const {
  const auto run_step = [&](int i, std::optional<Tensor> share, Scalar factor, Scalar kept) {
    const Step& step = expression().steps[i];
    std::vector<Source> inputs;
    for (const int value : step.values) {
      inputs.push_back(storage_of(*values[value]).read());
      values[value].reset();  // This is its only use, and the source keeps its memory.
    }
    Destination result = {*step.result.structure, dtype_of_step(i), std::move(share), factor, kept};
    steps_[i]->run(call, inputs, result);
    call.agree();
    return std::move(*result.share);
  };
  const int last = count(steps_) - 1;
  for (int i = 0; i < last; ++i) values.emplace_back(run_step(i, std::nullopt, 1.0, 0.0));
  return run_step(last, std::move(out), alpha, beta);
}

int64_t DistributedPlan::bytes() const {
  int64_t bytes = Plan::bytes();
  for (const DistributedStepPtr& step : steps_) bytes += step->bytes();
  return bytes;
}

}  // namespace symtensor::detail
