#include "tensor/graded.hpp"

#include "support/message.hpp"
#include "symtensor/fermions.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

Tensor detail::permuted_view(const Tensor& tensor, std::span<const int> axes) {
  return Access::make<Tensor>(structure_of(tensor)->transposed(axes), Access::storage(tensor));
}

Tensor detail::with_sign(const Tensor& tensor, const KoszulSign& sign) {
  if (sign.is_trivial()) return tensor.copy();
  Tensor result = new_tensor(canonical(structure_of(tensor)), tensor.dtype());
  const Structure& target = *structure_of(result);
  Traversal traversal;
  target.for_each_block([&](BlockKey key) {
    add_block(traversal, {&target, structure_of(tensor).get()}, target, key,
              sign.is_negative(target.legs(), key));
  });
  assign(traversal, storage_of(result).write(), storage_of(tensor).read());
  return result;
}

KoszulSign detail::twist_sign(const std::vector<Leg>& legs, const std::vector<int>& axes) {
  KoszulSign sign;
  Parities named = 0;
  for (const int given : axes) {
    const int axis = checked_axis("twist", count(legs), given);
    if ((named & bit(axis)) != 0) fail("twist: the axes ", tuple(axes), " repeat axis ", axis);
    named |= bit(axis);
    if (is_graded(legs[axis])) sign.twist(axis);
  }
  return sign;
}

Tensor twist(const Tensor& tensor, const std::vector<int>& axes) {
  return with_sign(tensor, twist_sign(tensor.legs(), axes));
}

}  // namespace symtensor
