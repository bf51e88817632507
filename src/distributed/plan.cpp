#include "distributed/plan.hpp"

#include "distributed/gemm.hpp"
#include "distributed/structure.hpp"
#include "einsum/cache.hpp"
#include "placement/tuning.hpp"
#include "tensor/blockwise.hpp"

namespace symtensor::detail {

std::shared_ptr<const DistributedPlan> DistributedPlan::find(const Collective& call,
                                                             const Request& request, Engine engine,
                                                             FunctionRef<Expression()> express) {
  const PlanContext context = {call.size(), call.rank(), static_cast<int64_t>(engine),
                               tuning().largest_bytes, tuning().least_shared_cost};
  return std::static_pointer_cast<const DistributedPlan>(cached(request, context, [&] {
    return std::make_shared<const DistributedPlan>(call, request, engine, express());
  }));
}

DistributedPlan::DistributedPlan(const Collective& call, const Request& request, Engine engine,
                                 Expression expression)
    : Plan(request, std::move(expression)), engine_(engine) {
  for (const Step& step : this->expression().steps) {
    Stage stage = {
        {step, dtypes(), dtype_of_step(count(stages_)), call.size(), engine == Engine::cyclops},
        {}};
    for (const TermId term : stage.redistribution.terms()) {
      stage.exchanges.emplace_back(stage.redistribution, term, call.rank());
    }
    stages_.push_back(std::move(stage));
  }
}

Tensor DistributedPlan::run(Collective& call, std::vector<std::optional<Tensor>> values,
                            std::optional<Tensor> out, Scalar alpha, Scalar beta) const {
  for (int i = 0;; ++i) {
    std::vector<Source> inputs;
    for (const int value : expression().steps[i].values) {
      inputs.push_back(storage_of(*values[value]).read());
      values[value].reset();  // This is its only use, and the source keeps its memory.
    }
    if (i + 1 == count(stages_)) return run_step(call, i, inputs, std::move(out), alpha, beta);
    values.emplace_back(run_step(call, i, inputs, std::nullopt, 1.0, 0.0));
  }
}

Tensor DistributedPlan::run_step(Collective& call, int step, std::span<const Source> inputs,
                                 std::optional<Tensor> out, Scalar alpha, Scalar beta) const {
  const Redistribution& redistribution = stages_[step].redistribution;
  const std::vector<Exchange>& exchanges = stages_[step].exchanges;
  const DType dtype = redistribution.dtype();
  Scratch scratch;
  void* buffer = nullptr;
  call.attempt([&] {
    for (const Exchange& exchange : exchanges) buffer = scratch.reserve(exchange.buffer_bytes());
  });

  Source source = inputs[0];
  std::unique_ptr<DistributedGemm> gemm;
  if (const Layout* layout = redistribution.layout()) {
    gemm = engine_ == Engine::cyclops
               ? make_cyclops_gemm(call, static_cast<const PaddedLayout&>(*layout), dtype)
               : make_scalapack_gemm(call, static_cast<const SectorLayout&>(*layout), dtype);
    for (const TermId term : {term_a, term_b}) {
      exchanges[term].run(call, buffer, inputs[term], {gemm->data(term), dtype});
    }
    gemm->multiply(call);
    source = {gemm->data(term_c), dtype};
  }

  Target target;
  call.run([&] {
    if (!out) out = new_share(call, *expression().steps[step].result.structure, dtype);
    target = storage_of(*out).write();
  });
  Write write = Write::overwrite;
  call.attempt([&] {
    write = apply_beta(*structure_of(*out), target, beta);
    if (beta == 0.0 && !redistribution.covers_result()) {
      fill(Traversal::flat(out->size()), target, 0.0);
    }
    if (redistribution.sums()) write = Write::add;
  });
  exchanges.back().run(call, buffer, source, target, alpha, write);
  call.agree();
  return std::move(*out);
}

int64_t DistributedPlan::bytes() const {
  int64_t bytes = Plan::bytes();
  for (const Stage& stage : stages_) {
    bytes += stage.redistribution.bytes();
    for (const Exchange& exchange : stage.exchanges) bytes += exchange.bytes();
  }
  return bytes;
}

}  // namespace symtensor::detail
