#include "symtensor/reshape.hpp"

#include <algorithm>

#include "support/message.hpp"
#include "symmetry/fusion.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/graded.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

enum class Direction : std::uint8_t { to_fused, from_fused };

std::vector<Leg> replaced(std::vector<Leg> legs, int first, int length,
                          const std::vector<Leg>& by) {
  legs.insert(legs.erase(legs.begin() + first, legs.begin() + first + length), by.begin(),
              by.end());
  return legs;
}

// Copies between a tensor and the one in which its legs from `first` on are fused. `sign` is for
// the blocks of the former.
Tensor regroup(const Tensor& source, std::vector<Leg> legs, const Fusion& fusion, int first,
               Direction direction, KoszulSign sign = {}) {
  Tensor result =
      new_tensor(Structure::make(std::move(legs), source.total(), structure_of(source)->origin()),
                 source.dtype());
  const int whole_slot = direction == Direction::to_fused ? 0 : 1;
  const Structure& whole = *structure_of(whole_slot == 0 ? result : source);
  const Structure& parts = *structure_of(whole_slot == 0 ? source : result);
  const int end = first + parts.order() - whole.order() + 1;
  sign *= fusion_sign(whole.legs()[first], parts.legs(), first, end);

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
    traversal.add(offsets, loops, sign.is_negative(parts.legs(), key));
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

// Copies between two tensors of which one has one more leg, of size 1, at `axis`. A graded
// one comes from the front, or leaves by it.
void copy_past_unit_leg(Tensor& target, const Tensor& source, int axis) {
  const int longer_slot = target.ndim() > source.ndim() ? 0 : 1;
  const Structure& longer = *structure_of(longer_slot == 0 ? target : source);
  const Structure& shorter = *structure_of(longer_slot == 0 ? source : target);
  std::vector<int> from_front = numbers(longer.order());
  from_front[axis] = -1;
  const KoszulSign sign = transposition_sign(longer.legs(), from_front);
  Traversal traversal;
  std::vector<int> short_key;
  std::vector<Loop> loops(shorter.order());
  std::array<PerLeg<int64_t>, 2> strides = {};
  longer.for_each_block([&](BlockKey key) {
    short_key.assign(key.begin(), key.end());
    short_key.erase(short_key.begin() + axis);
    Triple offsets = {};
    offsets[longer_slot] = longer.locate(key, strides[0]);
    offsets[1 - longer_slot] = shorter.locate(short_key, strides[1]);
    for (int leg = 0; leg < shorter.order(); ++leg) {
      loops[leg] = {shorter.extent(leg, short_key[leg])};
      loops[leg].stride[longer_slot] = strides[0][leg < axis ? leg : leg + 1];
      loops[leg].stride[1 - longer_slot] = strides[1][leg];
    }
    traversal.add(offsets, loops, sign.is_negative(longer.legs(), key));
  });
  assign(traversal, storage_of(target).write(), storage_of(source).read());
}

// `total`, with the charge of a leg of size 1 added `factor` times.
Charge shifted(const Charge& total, const Leg& leg, int factor) {
  if (leg.is_plain()) return total;
  return leg.group().add(total, exact_charge(leg, first_occupied(leg)), factor * leg.sign());
}

void require_room(const Leg& leg, const Leg& padded, int axis) {
  if (const auto mismatch =
          sector_mismatch(with_sizes(padded, 1), "the tensor", with_sizes(leg, 1), "legs")) {
    fail("unpad: leg ", axis, " ", *mismatch);
  }
  if (const auto mismatch = parts_mismatch(padded, "the tensor", leg, "legs")) {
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
    const int axis = checked_axis("fuse", tensor.ndim(), given);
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
  const Tensor source = permuted_view(tensor, order);
  const Fusion fusion(legs);
  return regroup(source, replaced(source.legs(), first, count(legs), {fusion.leg()}), fusion, first,
                 Direction::to_fused, transposition_sign(source.legs(), order));
}

Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs) {
  axis = checked_axis("split", tensor.ndim(), axis);
  const Leg& whole = tensor.legs()[axis];
  std::vector<Leg> parts = legs.empty() ? sectors_of(whole).parts : legs;
  if (parts.empty()) {
    fail("split: there are no legs to split into, and leg ", axis, " has no record of being fused");
  }
  const Fusion fusion = within([] { return "split"; }, [&] { return Fusion(parts); });
  if (legs.empty() && whole.is_plain() && !fusion.leg().is_plain()) {
    fail("split: leg ", axis, " has lost its charges in a contraction; split it before that");
  }
  if (const auto mismatch =
          leg_mismatch(whole, "the tensor", fusion.leg(), "the fusion of the legs")) {
    fail("split: leg ", axis, " ", *mismatch);
  }
  // The tensor's rule may have been negated since, by `conj` or a contraction.
  for (Leg& leg : parts) leg = leg.with_sign(leg.sign() * whole.sign() * fusion.leg().sign());
  return regroup(tensor, replaced(tensor.legs(), axis, 1, parts), fusion, axis,
                 Direction::from_fused);
}

Tensor expand_dims(const Tensor& tensor, int axis, const Leg& leg) {
  axis = checked_axis("expand_dims", tensor.ndim() + 1, axis);
  if (leg.size() != 1) fail("expand_dims: the new leg must have size 1, but is ", leg);
  if (!leg.is_plain() && !tensor.group().is_trivial() && leg.group() != tensor.group()) {
    fail("expand_dims: the new leg has ", leg.group(), ", but the tensor ", tensor.group());
  }
  Tensor result = zeros(replaced(tensor.legs(), axis, 0, {leg}), shifted(tensor.total(), leg, 1),
                        tensor.dtype());
  copy_past_unit_leg(result, tensor, axis);
  return result;
}

Tensor squeeze(const Tensor& tensor, int axis) {
  axis = checked_axis("squeeze", tensor.ndim(), axis);
  const Leg& leg = tensor.legs()[axis];
  if (leg.size() != 1) fail("squeeze: leg ", axis, " has size ", leg.size(), ", not 1");
  const std::vector<Leg> legs = replaced(tensor.legs(), axis, 1, {});
  const bool plain = std::ranges::all_of(legs, &Leg::is_plain);
  Tensor result = zeros(legs, plain ? Charge() : shifted(tensor.total(), leg, -1), tensor.dtype());
  copy_past_unit_leg(result, tensor, axis);
  return result;
}

Tensor pad(const Tensor& tensor) {
  std::vector<Leg> legs;
  for (const Leg& leg : tensor.legs()) {
    legs.push_back(with_parts_of(with_sizes(leg, largest_sector(leg)), leg));
  }
  Tensor result = new_tensor(Structure::make(legs, tensor.total(), Origin::papers_form),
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
