// Describing a distributed tensor, and handing out its local data.
#include <ostream>

#include "distributed/structure.hpp"
#include "support/message.hpp"
#include "tensor/packed.hpp"

namespace symtensor {

using namespace detail;

namespace {

std::vector<LocalBlock> blocks_in(const DistributedStructure& on_ranks, const Array& local) {
  const StructurePtr structure = packed(on_ranks.structure());
  const Range share = on_ranks.own_share();
  std::vector<LocalBlock> blocks;
  Shape shape(structure->order());
  Shape strides(shape.size());
  structure->for_each_block([&](BlockKey key) {
    const int64_t offset = structure->locate(key, strides);
    int64_t size = 1;
    for (int leg = 0; leg < count(key); ++leg)
      size *= shape[leg] = structure->extent(leg, key[leg]);
    const int64_t end = std::min(size, share.end - offset);
    // From each position on comes the largest box that is contiguous and ends in time.
    for (int64_t at = std::max<int64_t>(0, share.begin - offset); at < end;) {
      Shape start(shape.size());
      Shape box(shape.size(), 1);
      int64_t elements = 1;
      bool grows = true;
      for (int leg = count(key) - 1; leg >= 0; --leg) {
        start[leg] = at / strides[leg] % shape[leg];
        if (grows) box[leg] = std::min(shape[leg] - start[leg], (end - at) / elements);
        elements *= box[leg];
        grows = grows && box[leg] == shape[leg];
      }
      void* data = advance(local.data(), local.dtype(), offset + at - share.begin);
      blocks.push_back({{key.begin(), key.end()},
                        start,
                        {data, local.dtype(), box, strides, local.owner(), local.writable()}});
      at += elements;
    }
  });
  return blocks;
}

}  // namespace

DistributedTensor DistributedAccess::make(const Collective& call, const StructurePtr& structure,
                                          Engine engine, Tensor local) {
  const auto& communicator = call.communicator();
  DistributedStructure on_ranks = {outline(canonical(structure), local.dtype()), communicator,
                                   engine, communicator->agreements};
  return {std::make_shared<const DistributedStructure>(std::move(on_ranks)), std::move(local)};
}

Tensor detail::new_share(const Collective& call, const Structure& structure, DType dtype,
                         Contents contents) {
  const int64_t size = Shares(structure, call.size()).of(call.rank()).size();
  return new_tensor(Structure::make({Leg::plain(size)}, {}), dtype, contents);
}

Collective detail::call_on(std::string name, const DistributedOperands& tensors) {
  if (tensors.empty()) fail(name, ": there are no operands");
  Collective call(structure_on_ranks(tensors[0]).communicator, std::move(name));
  call.attempt([&] {
    for (const DistributedTensor& tensor : tensors) {
      const DistributedStructure& on_ranks = structure_on_ranks(tensor);
      if (on_ranks.communicator != call.communicator()) {
        fail("the tensors are distributed over different communicators");
      }
      call.note(Collective::structures,
                mix(on_ranks.structure()->hash(), static_cast<std::uint64_t>(tensor.dtype())));
      call.note(Collective::tensors, on_ranks.identity);
    }
  });
  return call;
}

DistributedTensor::DistributedTensor(std::shared_ptr<const DistributedStructure> on_ranks,
                                     Tensor local)
    : structure_(std::move(on_ranks)), local_(std::move(local)) {}

const Tensor& DistributedTensor::outline() const { return structure_->outline; }
int64_t DistributedTensor::size() const { return structure_->structure()->elements(); }
MPI_Comm DistributedTensor::comm() const { return structure_->communicator->user(); }
Engine DistributedTensor::engine() const { return structure_->engine; }
int64_t DistributedTensor::local_offset() const { return structure_->own_share().begin; }

std::vector<LocalBlock> DistributedTensor::local_blocks() {
  return blocks_in(*structure_, local());
}
std::vector<LocalBlock> DistributedTensor::local_blocks() const {
  return blocks_in(*structure_, local());
}

std::ostream& operator<<(std::ostream& stream, const DistributedTensor& tensor) {
  const DistributedStructure& on_ranks = structure_on_ranks(tensor);
  std::string whole = text(outline(packed(on_ranks.structure()), tensor.dtype()));
  whole.pop_back();
  return stream << "Distributed" << whole << "\n  on " << on_ranks.communicator->size()
                << " ranks, with " << (on_ranks.engine == Engine::cyclops ? "Cyclops" : "ScaLAPACK")
                << ')';
}

}  // namespace symtensor
