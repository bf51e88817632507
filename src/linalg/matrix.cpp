#include "linalg/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "symmetry/sectors.hpp"
#include "tensor/diagonal.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

std::vector<int64_t> offsets_of(const std::vector<MatrixShape>& shapes) {
  std::vector<int64_t> offsets = {0};
  for (const auto& [rows, columns] : shapes) {
    offsets.push_back(offsets.back() + int64_t{rows} * columns);
  }
  return offsets;
}

Array uninitialized(int64_t size, DType dtype) {
  const std::shared_ptr<void> memory = allocate(size * itemsize(dtype), Contents::any);
  return {memory.get(), dtype, {size}, {}, memory, true};
}

// Pairs the elements of a tensor on the legs of two sides with their places in the matrices, which
// are the target if `slot` is 0, and the source if it is 1.
Traversal pair_up(const Structure& tensor, const Side& first, const Side& second,
                  const Matrices& matrices, int slot, const KoszulSign& sign) {
  Traversal traversal;
  std::vector<Loop> loops(tensor.order());
  PerLeg<int64_t> strides = {};
  const int split = count(first.legs());
  tensor.for_each_block([&](BlockKey key) {
    const Fusion::Place row = first.place(key.first(split));
    const int q = first.matrix_of[row.sector];
    const int64_t columns = matrices.shapes()[q].columns;
    Triple offsets = {};
    offsets[slot] =
        matrices.offset(q) + row.offset * columns + second.place(key.subspan(split)).offset;
    offsets[1 - slot] = tensor.locate(key, strides);
    int64_t step = 1;
    for (int leg = tensor.order() - 1; leg >= 0; --leg) {
      if (leg == split - 1) step = columns;
      loops[leg] = {tensor.extent(leg, key[leg])};
      loops[leg].stride[slot] = step;
      loops[leg].stride[1 - slot] = strides[leg];
      step *= loops[leg].extent;
    }
    traversal.add(offsets, loops, sign.is_negative(tensor.legs(), key));
  });
  return traversal;
}

std::vector<Leg> joined_legs(std::vector<Leg> first, const std::vector<Leg>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

template <class Change>
Matrices room_for(DType dtype, std::vector<MatrixShape> shapes, const Change& change) {
  std::ranges::transform(shapes, shapes.begin(), change);
  return {dtype, std::move(shapes)};
}

std::vector<MatrixShape> fit_for_lapack(std::vector<MatrixShape> shapes, Factorization which,
                                        DType dtype) {
  for (const auto& [rows, columns] : shapes) require_lapack_takes(which, dtype, rows, columns);
  return shapes;
}

}  // namespace

const char* non_finite(const void* elements, DType dtype, int64_t size) {
  return with_type(dtype, [&]<class T>(T) -> const char* {
    const auto* parts = static_cast<const RealOf<T>*>(elements);
    const auto* end = parts + size * (complex_type<T> ? 2 : 1);
    const auto* bad = std::find_if(parts, end, [](auto x) { return !std::isfinite(x); });
    return bad == end ? nullptr : std::isnan(*bad) ? "NaN" : "an infinity";
  });
}

Matrices::Matrices(DType dtype, std::vector<MatrixShape> shapes)
    : shapes_(std::move(shapes)),
      offsets_(offsets_of(shapes_)),
      elements_(uninitialized(offsets_.back(), dtype)) {}

Matrices Matrices::on(const Array& elements) const {
  if (elements.shape() != elements_.shape() || elements.dtype() != elements_.dtype()) {
    fail("the saved factors do not belong to this tensor");
  }
  Matrices other = *this;
  other.elements_ = elements;
  return other;
}

SectorMatrices::SectorMatrices(const Tensor& tensor, MatrixAxes axes, Factorization which)
    : MatrixSectors(tensor, std::move(axes)),
      matrices_(tensor.dtype(), fit_for_lapack(shapes(), which, tensor.dtype())) {
  const Target all = {matrices_.elements().data(), tensor.dtype()};
  assign(pair_up(ordered(), rows(), columns(), matrices_, 0, sign()), all,
         storage_of(tensor).read());
  for (int q = 0; q < size(); ++q) {
    const char* fault = non_finite(advance(all.data, all.dtype, matrices_.offset(q)), all.dtype,
                                   matrices_.offset(q + 1) - matrices_.offset(q));
    if (fault != nullptr) fail("the tensor holds ", fault, ", in ", name(q));
  }
}

Matrices SectorMatrices::room_for_left(DType dtype) const {
  return room_for(dtype, shapes(), [](MatrixShape a) { return MatrixShape{a.rows, a.rank()}; });
}

Matrices SectorMatrices::room_for_values(DType dtype) const {
  return room_for(dtype, shapes(), [](MatrixShape a) { return MatrixShape{1, a.rank()}; });
}

Matrices SectorMatrices::room_for_right(DType dtype) const {
  return room_for(dtype, shapes(), [](MatrixShape a) { return MatrixShape{a.rank(), a.columns}; });
}

Tensor SectorMatrices::assemble(std::vector<Leg> legs, const Charge& total, const Side& first,
                                const Side& second, const Matrices& matrices,
                                const KoszulSign& sign) const {
  const Array& elements = matrices.elements();
  const Origin origin = origin_of_factors(ordered());
  Tensor result = new_tensor(Structure::make(std::move(legs), total, origin), elements.dtype());
  assign(pair_up(*structure_of(result), first, second, matrices, 1, sign),
         storage_of(result).write(), {elements.data(), elements.dtype()});
  return result;
}

Tensor SectorMatrices::left_factor(const Side& bond, const Matrices& factors) const {
  return assemble(joined_legs(rows().legs(), {-bond.fused()}), {}, rows(), bond, factors);
}

Tensor SectorMatrices::right_factor(const Side& bond, const Matrices& factors) const {
  return assemble(joined_legs(bond.legs(), columns().legs()), total(), bond, columns(), factors);
}

Tensor SectorMatrices::diagonal(const Side& bond, const Matrices& values) const {
  const Leg& leg = bond.fused();
  const Array kept = uninitialized(leg.size(), values.elements().dtype());
  with_type(kept.dtype(), [&]<class T>(T) {
    for (int s = 0; s < count(leg.sectors()) && leg.size() > 0; ++s) {
      std::copy_n(values.at<T>(bond.matrix_of[s]), leg.sectors()[s].size,
                  static_cast<T*>(kept.data()) + sectors_of(leg).starts[s]);
    }
  });
  return diagonal_matrix(kept, leg, origin_of_factors(ordered()));
}

Tensor SectorMatrices::like_original(const Matrices& matrices) const {
  Tensor result = assemble(ordered().legs(), total(), rows(), columns(), matrices,
                           sign_of_columns(ordered().legs(), axes().rows, axes().reading));
  if (std::ranges::is_sorted(axes().axes)) return result;
  return result.transpose(inverse_order(axes().axes)).copy();
}

Tensor SectorMatrices::like_adjoint(const Matrices& matrices) const {
  const std::vector<Leg> legs = times(-1, joined_legs(columns().legs(), rows().legs()));
  return assemble(legs, ordered().rule().group().add({}, total(), -1), columns(), rows(), matrices,
                  sign_of_columns(legs, count(columns().legs()), axes().reading));
}

}  // namespace symtensor::detail
