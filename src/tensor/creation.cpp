#include "symmetry/parity.hpp"
#include "symtensor/fermions.hpp"
#include "symtensor/tensor.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/random.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

Tensor zeros(const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  return new_tensor(Structure::make(legs, total), dtype, Contents::zeros);
}

Tensor ones(const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  Tensor tensor = new_tensor(Structure::make(legs, total), dtype);
  fill(Traversal::flat(tensor.size()), storage_of(tensor).write(), 1.0);
  return tensor;
}

Tensor zeros_like(const Tensor& tensor, std::optional<DType> dtype) {
  return new_tensor(canonical(structure_of(tensor)), dtype.value_or(tensor.dtype()),
                    Contents::zeros);
}

Tensor random(const std::vector<Leg>& legs, const Charge& total, DType dtype,
              std::optional<std::uint64_t> seed) {
  Tensor tensor = new_tensor(Structure::make(legs, total), dtype);
  fill_random(storage_of(tensor).write(), 0, tensor.size(), seed);
  return tensor;
}

Tensor identity(const Leg& leg, DType dtype) {
  Tensor tensor = zeros({leg, -leg}, {}, dtype);
  Traversal diagonals;
  PerLeg<int64_t> strides = {};
  structure_of(tensor)->for_each_block([&](BlockKey key) {
    if (key[0] != key[1]) return;
    const int64_t offset = structure_of(tensor)->locate(key, strides);
    Loop diagonal = {leg.sectors()[key[0]].size, {strides[0] + strides[1]}};
    diagonals.add({offset}, {&diagonal, 1});
  });
  fill(diagonals, storage_of(tensor).write(), 1.0);
  return is_bra(leg) ? twist(tensor, {0}) : std::move(tensor);
}

}  // namespace symtensor
