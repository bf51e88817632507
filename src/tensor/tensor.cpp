#include "symtensor/tensor.hpp"

#include <algorithm>
#include <ostream>

#include "support/message.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/graded.hpp"
#include "tensor/storage.hpp"
#include "tensor/views.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Plain legs may be left out of `charges`.
std::vector<int> find_sectors(const std::vector<Leg>& legs, const std::vector<Charge>& charges) {
  const auto symmetric = count(legs) - std::ranges::count_if(legs, &Leg::is_plain);
  if (charges.size() != legs.size() && count(charges) != symmetric) {
    fail("block: the tensor has ", symmetric, " symmetric legs, but got ", charges.size(),
         " charges");
  }
  std::vector<int> sectors(legs.size());
  auto charge = charges.begin();
  for (int leg = 0; leg < count(legs); ++leg) {
    if (legs[leg].is_plain() && charges.size() != legs.size()) continue;
    sectors[leg] = legs[leg].find(*charge);
    if (sectors[leg] < 0) {
      fail("block: leg ", leg, " has no charge ", *charge, "; it is ", legs[leg]);
    }
    ++charge;
  }
  return sectors;
}

Array block_view(const Tensor& tensor, const std::vector<int>& sectors, bool to_write) {
  const Structure& structure = *structure_of(tensor);
  if (count(sectors) != structure.order()) {
    fail("block: the tensor has ", structure.order(), " legs, but got ", sectors.size(),
         " sectors");
  }
  Shape shape;
  for (int leg = 0; leg < structure.order(); ++leg) {
    const int available = count(tensor.legs()[leg].sectors());
    if (sectors[leg] < 0 || sectors[leg] >= available) {
      fail("block: leg ", leg, " has ", available, " sectors, and no number ", sectors[leg]);
    }
    shape.push_back(structure.extent(leg, sectors[leg]));
  }
  if (!structure.rule().allows(sectors)) fail("block: ", why_forbidden(structure, sectors));
  Shape strides(shape.size());
  const bool empty = std::ranges::count(shape, 0) > 0;
  const int64_t offset = empty ? 0 : structure.locate(sectors, strides);
  return view_of(tensor, offset, std::move(shape), std::move(strides), to_write);
}

Array flat_view(const Tensor& tensor, bool to_write) {
  if (!structure_of(tensor)->is_canonical()) {
    fail("flat: the elements of a transposed or strided tensor are not in order; copy() it first");
  }
  return view_of(tensor, 0, {tensor.size()}, {1}, to_write);
}

}  // namespace

Tensor::Tensor(StructurePtr structure, std::shared_ptr<Storage> storage)
    : structure_(std::move(structure)), storage_(std::move(storage)) {}

Tensor::Tensor() : Tensor(zeros({})) {}
Tensor::Tensor(const Tensor& other) : Tensor(other.copy()) {}

Tensor& Tensor::operator=(const Tensor& other) {
  if (this != &other) *this = other.copy();
  return *this;
}

int Tensor::ndim() const { return structure_->order(); }
const std::vector<Leg>& Tensor::legs() const { return structure_->legs(); }
const Group& Tensor::group() const { return structure_->rule().group(); }
const Charge& Tensor::total() const { return structure_->rule().total(); }
DType Tensor::dtype() const { return storage_->dtype(); }
int64_t Tensor::size() const { return structure_->stored(); }
int64_t Tensor::nblocks() const { return structure_->blocks(); }

Shape Tensor::dense_shape() const {
  Shape shape;
  for (const Leg& leg : legs()) shape.push_back(leg.size());
  return shape;
}

Array Tensor::block(const std::vector<Charge>& charges) {
  return block_at(find_sectors(legs(), charges));
}
Array Tensor::block(const std::vector<Charge>& charges) const {
  return block_at(find_sectors(legs(), charges));
}
Array Tensor::block_at(const std::vector<int>& sectors) { return block_view(*this, sectors, true); }
Array Tensor::block_at(const std::vector<int>& sectors) const {
  return block_view(*this, sectors, false);
}
Array Tensor::flat() { return flat_view(*this, true); }
Array Tensor::flat() const { return flat_view(*this, false); }

std::vector<std::vector<int>> Tensor::block_sectors() const {
  std::vector<std::vector<int>> keys;
  keys.reserve(nblocks());
  structure_->for_each_block([&](BlockKey key) { keys.emplace_back(key.begin(), key.end()); });
  if (!structure_->is_canonical()) std::ranges::sort(keys);
  return keys;
}

Scalar Tensor::item() const {
  if (ndim() != 0) fail("item: the tensor has ", ndim(), " legs, and so is no scalar");
  const Source source = storage_->read();
  const Scalar value =
      with_type(dtype(), [&]<class T>(T) { return Scalar(*static_cast<const T*>(source.data)); });
  return source.conjugated ? std::conj(value) : value;
}

Tensor Tensor::view() const { return {structure_, storage_}; }

Tensor Tensor::transpose(std::vector<int> axes) const {
  axes = checked_permutation(std::move(axes), ndim());
  Tensor moved = permuted_view(*this, axes);
  if (!group().is_fermionic() || std::ranges::is_sorted(axes)) return moved;
  Tensor result = with_sign(moved, transposition_sign(moved.legs(), axes));
  result.storage_->freeze(
      ": the transpose of a fermionic tensor has signs of its own, and so is no view that could "
      "write to the original; copy() it first");
  return result;
}

Tensor Tensor::conj() const {
  Tensor result = deferred_conj(*this);
  if (group().is_fermionic()) return with_sign(result, reversal_sign(legs(), 0, ndim()));
  if (storage_->is_private()) return result;
  // Ending the deferral copies the gaps between the elements too.
  if (structure_->end() - structure_->begin() > structure_->stored()) return result.copy();
  result.storage_->expose(false);
  return result;
}

Tensor Tensor::astype(DType dtype) const {
  Tensor result = new_tensor(canonical(structure_), dtype);
  assign(over_blocks({result.structure_.get(), structure_.get()}), result.storage_->write(),
         storage_->read());
  return result;
}

std::ostream& operator<<(std::ostream& stream, const Tensor& tensor) {
  stream << "Tensor(" << tensor.dtype() << ", dense shape " << tuple(tensor.dense_shape()) << ", ";
  if (tensor.group().is_trivial()) return stream << "no symmetry, " << tensor.nbytes() << " bytes)";
  stream << tensor.nblocks() << " blocks, " << tensor.nbytes()
         << " bytes\n  rule: " << signs_text(tensor.legs()) << " with total " << tensor.total()
         << " in " << tensor.group();
  for (int leg = 0; leg < tensor.ndim(); ++leg) {
    stream << "\n  leg " << leg << ": " << tensor.legs()[leg];
  }
  return stream << ')';
}

}  // namespace symtensor
