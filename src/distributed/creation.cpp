#include "distributed/gemm.hpp"
#include "distributed/structure.hpp"
#include "symtensor/algebra.hpp"
#include "tensor/packed.hpp"
#include "tensor/random.hpp"

namespace symtensor {

using namespace detail;

namespace {

DistributedTensor zeros_for(Collective& call, const Distribution& distribution,
                            const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  return new_distributed(call, distribution.engine,
                         [&] { return outline(Structure::make(legs, total), dtype); });
}

}  // namespace

DistributedTensor detail::new_distributed(Collective& call, Engine engine,
                                          FunctionRef<Tensor()> describe) {
  std::optional<DistributedTensor> tensor;
  call.note(Collective::arguments, static_cast<std::uint64_t>(engine));
  call.run([&] {
    if (engine == Engine::cyclops) require_cyclops(*call.communicator());
    const Tensor model = describe();
    const StructurePtr structure = canonical(structure_of(model));
    call.note(Collective::structures,
              mix(structure->hash(), static_cast<std::uint64_t>(model.dtype())));
    tensor = DistributedAccess::make(call, structure, engine,
                                     new_share(call, *structure, model.dtype(), Contents::zeros));
  });
  if (engine == Engine::cyclops) start_cyclops(*call.communicator());
  return std::move(*tensor);
}

void detail::randomize(DistributedTensor& tensor, std::optional<std::uint64_t> seed) {
  Collective call = call_on("random", {tensor});
  call.note(Collective::arguments, seed ? mix(1, *seed) : 0);
  const Range share = structure_on_ranks(tensor).own_share();
  call.run(
      [&] { fill_random(storage_of(local_of(tensor)).write(), share.begin, share.size(), seed); });
}

DistributedTensor zeros(const Distribution& distribution, const std::vector<Leg>& legs,
                        const Charge& total, DType dtype) {
  Collective call(Communicator::of(distribution.comm), "zeros");
  return zeros_for(call, distribution, legs, total, dtype);
}

DistributedTensor ones(const Distribution& distribution, const std::vector<Leg>& legs,
                       const Charge& total, DType dtype) {
  Collective call(Communicator::of(distribution.comm), "ones");
  DistributedTensor tensor = zeros_for(call, distribution, legs, total, dtype);
  tensor += 1.0;
  return tensor;
}

DistributedTensor random(const Distribution& distribution, const std::vector<Leg>& legs,
                         const Charge& total, DType dtype, std::optional<std::uint64_t> seed) {
  Collective call(Communicator::of(distribution.comm), "random");
  DistributedTensor tensor = zeros_for(call, distribution, legs, total, dtype);
  randomize(tensor, seed);
  return tensor;
}

DistributedTensor fromfunction(const Distribution& distribution,
                               const std::function<void(const LocalBlock&)>& fill,
                               const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  Collective call(Communicator::of(distribution.comm), "fromfunction");
  DistributedTensor tensor = zeros_for(call, distribution, legs, total, dtype);
  call.run([&] {
    for (const LocalBlock& block : tensor.local_blocks()) fill(block);
  });
  return tensor;
}

DistributedTensor zeros_like(const DistributedTensor& tensor, std::optional<DType> dtype) {
  Collective call = call_on("zeros_like", {tensor});
  return new_distributed(call, tensor.engine(), [&] {
    return outline(structure_on_ranks(tensor).structure(), dtype.value_or(tensor.dtype()));
  });
}

}  // namespace symtensor
