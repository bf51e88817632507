#include "symtensor/indexing.hpp"

#include <stdexcept>

#include "support/message.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/index_map.hpp"
#include "tensor/storage.hpp"
#include "tensor/views.hpp"

namespace symtensor {

using namespace detail;

namespace {

int64_t checked_index(const char* operation, const Tensor& tensor, int axis, int64_t index) {
  const int64_t size = tensor.legs()[axis].size();
  if (index < -size || index >= size) {
    throw std::out_of_range(
        text(operation, ": leg ", axis, " has size ", size, ", and no index ", index));
  }
  return index < 0 ? index + size : index;
}

struct Address {
  std::vector<int> key;
  /// None if the rule forbids the block.
  std::optional<int64_t> offset;
};

Address address_of(const char* operation, const Tensor& tensor, const Shape& index) {
  if (count(index) != tensor.ndim()) {
    fail(operation, ": the tensor has ", tensor.ndim(), " legs, but the index is ", tuple(index));
  }
  Address address;
  PerLeg<int64_t> within = {};
  for (int leg = 0; leg < tensor.ndim(); ++leg) {
    const SectorIndex slot =
        sectors_of(tensor.legs()[leg]).slot(checked_index(operation, tensor, leg, index[leg]));
    address.key.push_back(slot.sector);
    within[leg] = slot.index;
  }
  if (!structure_of(tensor)->rule().allows(address.key)) return address;
  PerLeg<int64_t> strides = {};
  int64_t offset = structure_of(tensor)->locate(address.key, strides);
  for (int leg = 0; leg < tensor.ndim(); ++leg) offset += within[leg] * strides[leg];
  address.offset = offset;
  return address;
}

}  // namespace

Scalar element(const Tensor& tensor, const Shape& index) {
  const std::optional<int64_t> offset = address_of("element", tensor, index).offset;
  if (!offset) return 0;
  const Source source = storage_of(tensor).read();
  const Scalar value = with_type(source.dtype, [&]<class T>(T) {
    return Scalar(static_cast<const T*>(source.data)[*offset]);
  });
  return source.conjugated ? std::conj(value) : value;
}

void set_element(Tensor& tensor, const Shape& index, Scalar value) {
  const auto [key, offset] = address_of("set_element", tensor, index);
  if (!offset) {
    fail("set_element: the rule forbids element ", tuple(index), ": ",
         why_forbidden(*structure_of(tensor), key));
  }
  if (promote(tensor.dtype(), value) != tensor.dtype()) {
    fail("set_element: a tensor of type ", tensor.dtype(), " cannot hold ", value);
  }
  void* target = advance(storage_of(tensor).write().data, tensor.dtype(), *offset);
  with_type(tensor.dtype(), [&]<class T>(T) { *static_cast<T*>(target) = from_scalar<T>(value); });
}

Tensor take(const Tensor& tensor, const std::vector<int64_t>& indices, int axis) {
  axis = checked_axis("take", tensor.ndim(), axis);
  const Leg& leg = tensor.legs()[axis];
  const std::vector<int> sector_at = sectors_of(leg).sector_by_position();
  std::vector<int64_t> positions;
  std::vector<int> sectors;
  bool is_whole = std::ssize(indices) == leg.size();
  for (const int64_t index : indices) {
    const int64_t position = checked_index("take", tensor, axis, index);
    is_whole = is_whole && position == std::ssize(positions);
    positions.push_back(position);
    sectors.push_back(sector_at[position]);
  }
  if (is_whole) return tensor.copy();

  std::vector<Leg> legs = tensor.legs();
  legs[axis] = interleaved(leg.group(), charges_of(leg), std::move(sectors), leg.sign());
  Tensor result = new_tensor(Structure::make(legs, tensor.total()), tensor.dtype());
  std::vector<IndexMap> maps = identity_maps(legs);
  maps[axis] = IndexMap(leg, positions, legs[axis], 0);
  copy_mapped(result, tensor, maps);
  return result;
}

Tensor compress(const Tensor& tensor, const std::vector<bool>& mask, int axis) {
  const int64_t size = tensor.legs()[checked_axis("take", tensor.ndim(), axis)].size();
  if (std::ssize(mask) != size) {
    fail("take: leg ", axis, " has size ", size, ", but the mask has length ", mask.size());
  }
  std::vector<int64_t> indices;
  for (int64_t i = 0; i < size; ++i) {
    if (mask[i]) indices.push_back(i);
  }
  return take(tensor, indices, axis);
}

}  // namespace symtensor
