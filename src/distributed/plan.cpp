#include "distributed/plan.hpp"

#include "distributed/gemm.hpp"
#include "distributed/structure.hpp"
#include "einsum/cache.hpp"
#include "placement/tuning.hpp"
#include "placement/waves.hpp"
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
    const DType dtype = dtype_of_step(count(stages_));
    std::vector<Wave>& waves = stages_.emplace_back();
    for (Redistribution& part :
         plan_waves(step, dtypes(), dtype, call.size(), engine == Engine::cyclops)) {
      std::vector<Exchange> exchanges;
      for (const TermId term : part.terms()) {
        exchanges.emplace_back([&](MoveVisitor visit) { part.for_each_move(term, visit); },
                               part.message_type(term), part.sums(), call.size(), call.rank());
      }
      waves.push_back({std::move(part), std::move(exchanges)});
    }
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
  const std::vector<Wave>& waves = stages_[step];
  const DType dtype = dtype_of_step(step);
  std::shared_ptr<void> buffer;
  AlignedMemory aligned;
  call.attempt([&] { buffer = allocate_for(waves, call.rank(), aligned); });

  Target target;
  Write write = Write::overwrite;
  for (const Wave& wave : waves) {
    Source source = inputs[0];
    std::unique_ptr<DistributedGemm> gemm;
    if (const Layout* layout = wave.redistribution.layout()) {
      gemm = engine_ == Engine::cyclops
                 ? make_cyclops_gemm(call, static_cast<const PaddedLayout&>(*layout), dtype)
                 : make_scalapack_gemm(call, static_cast<const SectorLayout&>(*layout), dtype,
                                       aligned);
      for (const TermId term : {term_a, term_b}) {
        wave.exchanges[term].run(call, buffer.get(), inputs[term], {gemm->data(term), dtype});
      }
      gemm->multiply(call);
      source = {gemm->data(term_c), dtype};
    }
    if (&wave == &waves.back()) aligned[term_a] = aligned[term_b] = nullptr;
    if (&wave == &waves.front()) {
      call.run([&] {
        if (!out) out = new_share(call, *expression().steps[step].result.structure, dtype);
        target = storage_of(*out).write();
      });
      call.attempt([&] {
        write = apply_beta(*structure_of(*out), target, beta);
        if (beta == 0.0 && !wave.redistribution.covers_result()) {
          fill(Traversal::flat(out->size()), target, 0.0);
        }
        if (wave.redistribution.sums()) write = Write::add;
      });
    }
    wave.exchanges.back().run(call, buffer.get(), source, target, alpha, write);
  }
  call.agree();
  return std::move(*out);
}

std::shared_ptr<void> DistributedPlan::allocate_for(const std::vector<Wave>& waves, int rank,
                                                    AlignedMemory& aligned) const {
  int64_t of_messages = 0;
  std::array<int64_t, 3> of_terms = {};
  for (const auto& [part, exchanges] : waves) {
    for (const Exchange& exchange : exchanges)
      of_messages = std::max(of_messages, exchange.buffer_bytes());
    if (part.layout() == nullptr || engine_ == Engine::cyclops) continue;
    for (const TermId term : part.terms()) {
      const int64_t elements =
          static_cast<const SectorLayout&>(*part.layout()).elements(term, rank);
      of_terms[term] = std::max(of_terms[term], elements * itemsize(part.dtype()));
    }
  }
  std::ranges::transform(of_terms, aligned.begin(), [](int64_t bytes) { return allocate(bytes); });
  return allocate(of_messages);
}

int64_t DistributedPlan::bytes() const {
  int64_t bytes = Plan::bytes();
  for (const std::vector<Wave>& waves : stages_) {
    for (const auto& [part, exchanges] : waves) {
      bytes += part.bytes();
      for (const Exchange& exchange : exchanges) bytes += exchange.bytes();
    }
  }
  return bytes;
}

}  // namespace symtensor::detail
