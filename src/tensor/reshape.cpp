#include "symtensor/reshape.hpp"

#include <algorithm>

#include "support/message.hpp"
#include "symmetry/fusion.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

enum class Direction : std::uint8_t { to_fused, from_fused };

int checked_axis(const char* operation, const Tensor& tensor, int axis) {
  if (axis < -tensor.ndim() || axis >= tensor.ndim()) {
    fail(operation, ": there is no axis ", axis, " in a tensor of ", tensor.ndim(), " legs");
  }
  return axis < 0 ? axis + tensor.ndim() : axis;
}

std::vector<Leg> replaced(std::vector<Leg> legs, int first, int length,
                          const std::vector<Leg>& by) {
  legs.insert(legs.erase(legs.begin() + first, legs.begin() + first + length), by.begin(),
              by.end());
  return legs;
}

// Copies between a tensor and the one in which its legs from `first` on are fused.
Tensor regroup(const Tensor& source, std::vector<Leg> legs, const Fusion& fusion, int first,
               Direction direction) {
  Tensor result =
      new_tensor(Structure::make(std::move(legs), source.total(), structure_of(source)->holes()),
                 source.dtype());
  const int whole_slot = direction == Direction::to_fused ? 0 : 1;
  const Structure& whole = *structure_of(whole_slot == 0 ? result : source);
  const Structure& parts = *structure_of(whole_slot == 0 ? source : result);
  const int end = first + parts.order() - whole.order() + 1;

  Traversal traversal;
  std::vector<int> whole_key(whole.order());
  std::vector<Loop> loops(parts.order());
  PerLeg<int64_t> strides = {};
  PerLeg<int64_t> whole_strides = {};
  parts.for_each_block([&](BlockKey key) {
    const auto [sector, offset] = fusion.place(key.subspan(first, end - first));
    std::ranges::copy(key.first(first), whole_key.begin());
    whole_key[first] = sector;
    std::ranges::copy(key.subspan(end), whole_key.begin() + first + 1);
    Triple offsets = {};
    offsets[1 - whole_slot] = parts.locate(key, strides);
    offsets[whole_slot] = whole.locate(whole_key, whole_strides);
    offsets[whole_slot] += offset * whole_strides[first];
    int64_t step = whole_strides[first];
    for (int leg = parts.order() - 1; leg >= 0; --leg) {
      Loop& loop = loops[leg] = {parts.extent(leg, key[leg])};
      loop.stride[1 - whole_slot] = strides[leg];
      const bool fused = leg >= first && leg < end;
      loop.stride[whole_slot] =
          fused ? step : whole_strides[leg < first ? leg : leg - end + first + 1];
      if (fused) step *= loop.extent;
    }
    traversal.add(offsets, loops);
  });
  assign(traversal, storage_of(result).write(), storage_of(source).read());
  return result;
}

// Copies the blocks of `smaller`, which is one of the two, between the corners of theirs.
void copy_corners(Tensor& target, const Tensor& source, const Structure& smaller) {
  Traversal traversal;
  smaller.for_each_block([&](BlockKey key) {
    add_block(traversal, {structure_of(target).get(), structure_of(source).get()}, smaller, key);
  });
  assign(traversal, storage_of(target).write(), storage_of(source).read());
}

void require_room(const Leg& leg, const Leg& padded, int axis) {
  if (const auto mismatch =
          sector_mismatch(with_sizes(padded, 1), "the tensor", with_sizes(leg, 1), "legs")) {
    fail("unpad: leg ", axis, " ", *mismatch);
  }
  for (int s = 0; s < count(leg.sectors()); ++s) {
    if (leg.sectors()[s].size <= padded.sectors()[s].size) continue;
    fail("unpad: leg ", axis, " has size ", padded.sectors()[s].size, " in sector ",
         leg.sectors()[s].charge, " of the tensor, less than size ", leg.sectors()[s].size,
         " in legs");
  }
}

}  // namespace

Leg fuse(const std::vector<Leg>& legs) {
  return within([] { return "fuse"; }, [&] { return Fusion(legs).leg(); });
}

Tensor fuse(const Tensor& tensor, const std::vector<int>& axes) {
  if (axes.empty()) fail("fuse: there are no axes to fuse");
  std::vector<int> fused;
  std::vector<Leg> legs;
  for (const int given : axes) {
    const int axis = checked_axis("fuse", tensor, given);
    if (std::ranges::count(fused, axis) > 0) {
      fail("fuse: the axes ", tuple(axes), " repeat axis ", axis);
    }
    fused.push_back(axis);
    legs.push_back(tensor.legs()[axis]);
  }
  const int first = std::ranges::min(fused);
  std::vector<int> order = numbers(tensor.ndim());
  std::erase_if(order, [&](int axis) { return std::ranges::count(fused, axis) > 0; });
  order.insert(order.begin() + first, fused.begin(), fused.end());
  const Tensor source = tensor.transpose(order);
  const Fusion fusion(legs);
  return regroup(source, replaced(source.legs(), first, count(legs), {fusion.leg()}), fusion, first,
                 Direction::to_fused);
}

Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs) {
  axis = checked_axis("split", tensor, axis);
  if (legs.empty()) fail("split: there are no legs to split into");
  const Fusion fusion = within([] { return "split"; }, [&] { return Fusion(legs); });
  const Leg& whole = tensor.legs()[axis];
  if (const auto mismatch =
          sector_mismatch(whole, "the tensor", fusion.leg(), "the fusion of the legs")) {
    fail("split: leg ", axis, " ", *mismatch);
  }
  // The tensor's rule may have been negated since, by `conj` or a contraction.
  std::vector<Leg> parts = legs;
  for (Leg& leg : parts) leg = leg.with_sign(leg.sign() * whole.sign() * fusion.leg().sign());
  return regroup(tensor, replaced(tensor.legs(), axis, 1, parts), fusion, axis,
                 Direction::from_fused);
}

Tensor pad(const Tensor& tensor) {
  std::vector<Leg> legs;
  for (const Leg& leg : tensor.legs()) {
    legs.push_back(
        with_sizes(leg, leg.sectors().empty() ? 0 : std::ranges::max(sectors_of(leg).sizes)));
  }
  Tensor result = new_tensor(Structure::make(legs, tensor.total(), Structure::Holes::accept),
                             tensor.dtype(), Contents::zeros);
  copy_corners(result, tensor, *structure_of(tensor));
  return result;
}

Tensor unpad(const Tensor& tensor, const std::vector<Leg>& legs) {
  if (count(legs) != tensor.ndim()) {
    fail("unpad: the tensor has ", tensor.ndim(), " legs, but got ", legs.size());
  }
  std::vector<Leg> cut;
  for (int axis = 0; axis < tensor.ndim(); ++axis) {
    require_room(legs[axis], tensor.legs()[axis], axis);
    cut.push_back(legs[axis].with_sign(tensor.legs()[axis].sign()));
  }
  Tensor result = new_tensor(Structure::make(cut, tensor.total()), tensor.dtype());
  copy_corners(result, tensor, *structure_of(result));
  return result;
}

}  // namespace symtensor
