// Between distributed tensors and data that one rank holds.
#include <cstring>

#include "distributed/structure.hpp"
#include "placement/tuning.hpp"
#include "support/message.hpp"
#include "tensor/packed.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Visits the parts of a range that each have one owner and fit a message.
void for_each_chunk(const Shares& shares, Range range, DType dtype,
                    FunctionRef<void(int owner, int64_t begin, int bytes)> visit) {
  const int64_t most = std::max<int64_t>(1, tuning().largest_bytes / itemsize(dtype));
  for (int64_t begin = range.begin, end = 0; begin < range.end; begin = end) {
    const int owner = shares.owner(begin);
    end = std::min({range.end, shares.of(owner).end, begin + most});
    visit(owner, begin, static_cast<int>((end - begin) * itemsize(dtype)));
  }
}

// Each address counts on its own rank alone.
void pass(const Collective& call, int from, const void* source, int to, void* target, int bytes) {
  if (call.rank() == from && from == to) {
    std::memcpy(target, source, bytes);
  } else if (call.rank() == from) {
    MPI_Send(source, bytes, MPI_BYTE, to, 0, call.comm());
  } else if (call.rank() == to) {
    MPI_Recv(target, bytes, MPI_BYTE, from, 0, call.comm(), MPI_STATUS_IGNORE);
  }
}

void note_root(Collective& call, std::optional<int> root) {
  call.note(Collective::arguments, root.value_or(-1));
  call.attempt([&] {
    if (root && (*root < 0 || *root >= call.size())) {
      fail("the root must be one of the ", call.size(), " ranks, got ", *root);
    }
  });
}

std::uint64_t hash_of(const Array& vector) {
  const auto* bytes = static_cast<const std::byte*>(vector.data());
  const int64_t size = vector.size() * itemsize(vector.dtype());
  std::uint64_t hash = 0;
  for (int64_t at = 0; at < size; at += 8) {
    std::uint64_t word = 0;
    std::memcpy(&word, bytes + at, at + 8 <= size ? 8 : 4);
    hash = mix(hash, word);
  }
  return hash;
}

std::optional<Tensor> gather_to(const DistributedTensor& tensor, std::optional<int> root) {
  Collective call = call_on("gather", {tensor});
  note_root(call, root);
  const StructurePtr& structure = structure_on_ranks(tensor).structure();
  std::optional<Tensor> whole;
  call.run([&] {
    tensor.local();  // A deferred conjugate takes its copy here, where that may fail.
    if (!root || *root == call.rank()) whole = new_tensor(packed(structure), tensor.dtype());
  });
  collect(call, tensor, {0, tensor.size()}, root, whole ? whole->flat().data() : nullptr);
  call.run([&] {
    if (whole) whole = laid_out_as(*whole, structure);
  });
  return whole;
}

}  // namespace

void detail::collect(const Collective& call, const DistributedTensor& tensor, Range range,
                     std::optional<int> root, void* into) {
  const Array local = tensor.local();
  const DType dtype = tensor.dtype();
  for_each_chunk(
      structure_on_ranks(tensor).shares(), range, dtype, [&](int owner, int64_t begin, int bytes) {
        const void* source = owner == call.rank()
                                 ? advance(local.data(), dtype, begin - tensor.local_offset())
                                 : nullptr;
        void* target = into == nullptr ? nullptr : advance(into, dtype, begin - range.begin);
        pass(call, owner, source, root.value_or(owner), target, bytes);
        if (!root) MPI_Bcast(target, bytes, MPI_BYTE, owner, call.comm());
      });
}

DistributedTensor detail::distribute_on(std::shared_ptr<Communicator> communicator, Engine engine,
                                        const Tensor& tensor, std::optional<int> root) {
  Collective call(std::move(communicator), "distribute");
  note_root(call, root);
  const int holder = root.value_or(call.rank());
  std::optional<Array> whole;
  DistributedTensor result = new_distributed(call, engine, [&] {
    if (holder == call.rank()) whole = packed_elements(tensor);
    if (!root) call.note(Collective::elements, hash_of(*whole));
    return tensor.view();
  });
  const DistributedStructure& on_ranks = structure_on_ranks(result);
  const DType dtype = tensor.dtype();
  void* local = result.local().data();
  const Range range = root ? Range{0, result.size()} : on_ranks.own_share();
  for_each_chunk(on_ranks.shares(), range, dtype, [&](int owner, int64_t begin, int bytes) {
    pass(call, holder, whole ? advance(whole->data(), dtype, begin) : nullptr, owner,
         owner == call.rank() ? advance(local, dtype, begin - result.local_offset()) : nullptr,
         bytes);
  });
  return result;
}

DistributedTensor distribute(const Tensor& tensor, const Distribution& distribution,
                             std::optional<int> root) {
  return distribute_on(Communicator::of(distribution.comm), distribution.engine, tensor, root);
}

Tensor DistributedTensor::gather() const { return *gather_to(*this, std::nullopt); }
std::optional<Tensor> DistributedTensor::gather(int root) const { return gather_to(*this, root); }

Scalar DistributedTensor::item() const {
  call_on("item", {*this}).run([&] {
    if (ndim() != 0) fail("the tensor has ", ndim(), " legs, and so is no scalar");
  });
  return gather().item();
}

}  // namespace symtensor
