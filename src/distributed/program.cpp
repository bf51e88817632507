#include "distributed/program.hpp"

#include "distributed/multiplier.hpp"
#include "distributed/spread.hpp"
#include "engine/cache.hpp"
#include "placement/tuning.hpp"

namespace symtensor::detail {
namespace {

// Readies a share of the result for its exchange, and says how that must write.
Write apply_beta(const Route& route, Target target, int64_t size, Scalar beta) {
  if (beta == 0.0) {
    if (!route.covers_result()) fill(Traversal::flat(size), target, 0.0);
    return route.sums() ? Write::add : Write::overwrite;
  }
  if (beta != 1.0) assign(Traversal::flat(size), target, {target.data, target.dtype}, beta);
  return Write::add;
}

}  // namespace

std::shared_ptr<const DistributedProgram> DistributedProgram::find(
    const Collective& call, const Request& request, Engine engine,
    FunctionRef<Expression()> express) {
  const Purpose purpose = {call.size(), call.rank(), static_cast<int64_t>(engine),
                           tuning().largest_bytes, tuning().least_shared_cost};
  return std::static_pointer_cast<const DistributedProgram>(cached(request, purpose, [&] {
    return std::make_shared<const DistributedProgram>(call, request, engine, express());
  }));
}

DistributedProgram::DistributedProgram(const Collective& call, const Request& request,
                                       Engine engine, Expression expression)
    : Plan(request, std::move(expression)), engine_(engine) {
  for (const Step& step : this->expression().steps) {
    Stage stage = {
        {step, dtypes(), dtype_of_step(count(stages_)), call.size(), engine == Engine::cyclops},
        {}};
    for (const TermId term : stage.route.terms()) {
      stage.exchanges.emplace_back(stage.route, term, call.rank());
    }
    stages_.push_back(std::move(stage));
  }
}

Tensor DistributedProgram::run(Collective& call, std::vector<std::optional<Tensor>> values,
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

Tensor DistributedProgram::run_step(Collective& call, int step, std::span<const Source> inputs,
                                    std::optional<Tensor> out, Scalar alpha, Scalar beta) const {
  const Route& route = stages_[step].route;
  const std::vector<Exchange>& exchanges = stages_[step].exchanges;
  const DType dtype = route.dtype();
  Scratch scratch;
  void* buffer = nullptr;
  call.attempt([&] {
    for (const Exchange& exchange : exchanges) buffer = scratch.reserve(exchange.buffer_bytes());
  });

  Source source = inputs[0];
  std::unique_ptr<Multiplier> multiplier;
  if (const Layout* layout = route.layout()) {
    multiplier =
        engine_ == Engine::cyclops
            ? make_cyclops_multiplier(call, static_cast<const PaddedLayout&>(*layout), dtype)
            : make_scalapack_multiplier(call, static_cast<const SectorLayout&>(*layout), dtype);
    for (const TermId term : {term_a, term_b}) {
      exchanges[term].run(call, buffer, inputs[term], {multiplier->data(term), dtype});
    }
    multiplier->multiply(call);
    source = {multiplier->data(term_c), dtype};
  }

  Target target;
  call.run([&] {
    if (!out) out = new_share(call, *expression().steps[step].result.structure, dtype);
    target = storage_of(*out).write();
  });
  Write write = Write::overwrite;
  call.attempt([&] { write = apply_beta(route, target, out->size(), beta); });
  exchanges.back().run(call, buffer, source, target, alpha, write);
  call.agree();
  return std::move(*out);
}

int64_t DistributedProgram::bytes() const {
  int64_t bytes = Plan::bytes();
  for (const Stage& stage : stages_) {
    bytes += stage.route.bytes();
    for (const Exchange& exchange : stage.exchanges) bytes += exchange.bytes();
  }
  return bytes;
}

}  // namespace symtensor::detail
