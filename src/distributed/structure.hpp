// What a DistributedTensor is inside, and how collective functions check and make them.
#pragma once

#include <memory>
#include <string>

#include "distributed/collective.hpp"
#include "placement/shares.hpp"
#include "symtensor/distributed.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

/// Everything about a distributed tensor but its elements. Immutable.
struct DistributedStructure {
  /// Canonical, and without memory. Its holes, if any, only tell `gather` which form to give.
  Tensor outline;
  std::shared_ptr<Communicator> communicator;
  Engine engine;
  /// The number of the agreement that made it, which tells tensors of one structure apart.
  std::uint64_t identity;

  const StructurePtr& structure() const { return structure_of(outline); }
  Shares shares() const { return {*structure(), communicator->size()}; }
  Range own_share() const { return shares().of(communicator->rank()); }
};

struct DistributedAccess {
  static const DistributedStructure& structure(const DistributedTensor& tensor) {
    return *tensor.structure_;
  }
  /// A view of this rank's share, as a tensor with one plain leg.
  static Tensor local(const DistributedTensor& tensor) { return tensor.local_.view(); }
  static DistributedTensor view(const DistributedTensor& tensor) {
    return {tensor.structure_, tensor.local_.view()};
  }
  /// Call it within `Collective::run`, whose agreement gives the tensor its identity.
  static DistributedTensor make(const Collective& call, const StructurePtr& structure,
                                Engine engine, Tensor local);
};

inline const DistributedStructure& structure_on_ranks(const DistributedTensor& tensor) {
  return DistributedAccess::structure(tensor);
}
inline Tensor local_of(const DistributedTensor& tensor) { return DistributedAccess::local(tensor); }

/// Memory for this rank's share of a structure.
Tensor new_share(const Collective& call, const Structure& structure, DType dtype,
                 Contents contents = Contents::any);

/// A call on these tensors. Its next agreement checks that all ranks pass the same ones, and that
/// they are on one communicator.
Collective call_on(std::string name, const DistributedOperands& tensors);

/// A tensor of zeros, for which `describe` gives an outline, or throws.
DistributedTensor new_distributed(Collective& call, Engine engine, FunctionRef<Tensor()> describe);

/// As `distribute`.
DistributedTensor distribute_on(std::shared_ptr<Communicator> communicator, Engine engine,
                                const Tensor& tensor, std::optional<int> root);

/// Fills a tensor as `random` does.
void randomize(DistributedTensor& tensor, std::optional<std::uint64_t> seed);

/// Copies the elements `range` of the vector to `into`, on rank `root` or on all.
void collect(const Collective& call, const DistributedTensor& tensor, Range range,
             std::optional<int> root, void* into);

/// Writes each rank's `values`, wherever they belong, at `positions` of the flattened standard
/// reduced form. Those in its holes are dropped.
void put(DistributedTensor& tensor, const std::vector<int64_t>& positions, const Array& values);

}  // namespace symtensor::detail
