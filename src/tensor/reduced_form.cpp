// The paper's form of a tensor: an array and a Symmetry.
#include <algorithm>

#include "support/message.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/packed.hpp"
#include "tensor/storage.hpp"
#include "tensor/views.hpp"

namespace symtensor {

using namespace detail;

namespace {

Shape block_shape_of(const Shape& shape, const Symmetry& sym) {
  const std::vector<int>& signs = sym.signs.values();
  const int sector_axes = count(sym.reduced_shape(Shape(signs.size()))) - count(signs);
  if (count(shape) != sector_axes + count(signs)) {
    fail("the data has ", shape.size(), " axes, shape ", tuple(shape), ", but the symmetry needs ",
         sector_axes + count(signs), ": ", sector_axes, " for sectors, then ", signs.size(),
         " for the block");
  }
  for (int leg = 0, axis = 0; axis < sector_axes; ++leg) {
    if (signs[leg] == 0) continue;
    if (shape[axis] != count(sym.sectors[axis])) {
      fail("axis ", axis, " of the data, shape ", tuple(shape), ", has length ", shape[axis],
           ", but leg ", leg, " has ", sym.sectors[axis].size(), " sectors");
    }
    ++axis;
  }
  return {shape.begin() + sector_axes, shape.end()};
}

Tensor share(const Array& data, const Symmetry& sym) {
  StructurePtr structure =
      Structure::of_array(sym.legs(block_shape_of(data.shape(), sym)), sym.total, data.strides());
  if (!structure->rule().is_reachable()) {
    fail("no k-points of the mesh add up to the total ", structure->rule().total(), " with signs ",
         signs_text(structure->legs()), "; on a shifted mesh, the total must hold the shifts");
  }
  auto storage = std::make_shared<Storage>(data.data(), data.dtype(), *structure, data.owner(),
                                           data.writable());
  return Access::make<Tensor>(std::move(structure), std::move(storage));
}

Array reduced_view(const Tensor& tensor, bool to_write) {
  const Structure& structure = *structure_of(tensor);
  if (structure.is_reduced() && structure.implicit_leg() == structure.last_symmetric_leg()) {
    Shape shape;
    Shape strides;
    for (int leg = 0; leg < structure.implicit_leg(); ++leg) {
      if (tensor.legs()[leg].is_plain()) continue;
      shape.push_back(count(tensor.legs()[leg].sectors()));
      strides.push_back(structure.sector_stride(leg));
    }
    for (int leg = 0; leg < structure.order(); ++leg) {
      shape.push_back(tensor.legs()[leg].sectors().empty() ? 0 : structure.extent(leg, 0));
      strides.push_back(structure.stride(leg));
    }
    return view_of(tensor, 0, std::move(shape), std::move(strides), to_write);
  }
  if (const auto obstacle = structure.obstacle_to_reduced_form()) fail("array: ", *obstacle);
  const Tensor copy =
      laid_out_as(tensor, Structure::make(tensor.legs(), tensor.total(), Origin::papers_form));
  // Read-only, because a write to a copy would be lost in silence.
  return reduced_view(copy, false);
}

}  // namespace

Tensor array(const Array& data, const Symmetry& sym) {
  return within([] { return "array"; }, [&] { return share(data, sym); });
}

Tensor array(const Array& data) { return array(data, {std::vector<int>(data.ndim()), {}, {}, {}}); }

Array Tensor::array() { return reduced_view(*this, true); }
Array Tensor::array() const { return reduced_view(*this, false); }

Shape Tensor::shape() const {
  Shape shape;
  for (const Leg& leg : legs()) {
    const Sectors& sectors = sectors_of(leg);
    if (!sectors.is_uniform()) {
      fail("shape: the blocks have no common shape, as the sectors of leg ", shape.size(),
           " have sizes ", tuple(sectors.sizes), "; see dense_shape and legs");
    }
    shape.push_back(sectors.sizes.empty() ? 0 : sectors.sizes[0]);
  }
  return shape;
}

Symmetry Tensor::sym() const {
  std::vector<int> signs;
  std::vector<std::vector<Charge>> sectors;
  for (const Leg& leg : legs()) {
    signs.push_back(leg.sign());
    if (leg.is_plain()) continue;
    if (leg.sign() == 0) {
      fail("sym: leg ", signs.size() - 1,
           " has sectors but sign 0, which the paper's form cannot say");
    }
    sectors.emplace_back();
    for (const Sector& sector : leg.sectors()) sectors.back().push_back(sector.charge);
  }
  return {signs, sectors, total(), group()};
}

}  // namespace symtensor
