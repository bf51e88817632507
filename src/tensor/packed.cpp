#include "tensor/packed.hpp"

#include "tensor/blockwise.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

StructurePtr packed(const StructurePtr& structure) {
  if (structure->is_canonical() && structure->stored() == structure->elements()) return structure;
  return Structure::make(structure->legs(), structure->rule().total());
}

Tensor laid_out_as(const Tensor& tensor, const StructurePtr& structure) {
  const Structure& own = *structure_of(tensor);
  if (own.is_canonical() && own.stored() == structure->stored()) {
    return Access::make<Tensor>(structure, Access::storage(tensor));
  }
  Tensor copy = new_tensor(structure, tensor.dtype());
  assign(over_blocks({structure.get(), &own}), storage_of(copy).write(), storage_of(tensor).read());
  return copy;
}

Array packed_elements(const Tensor& tensor) {
  const Tensor in_order = laid_out_as(tensor, packed(structure_of(tensor)));
  return in_order.flat();
}

Tensor outline(StructurePtr structure, DType dtype) {
  auto storage = std::make_shared<Storage>(nullptr, dtype, *structure, nullptr, true);
  return Access::make<Tensor>(std::move(structure), std::move(storage));
}

}  // namespace symtensor::detail
