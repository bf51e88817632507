#include "linalg/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "blas_lapack/openblas.hpp"
#include "support/interrupt.hpp"
#include "support/parallel.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/diagonal.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/graded.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// In units of rows x columns x rank. Less work in all stays on the calling thread; a matrix with
// more is worth the threads of BLAS.
constexpr double least_work_for_threads = 4e3;
constexpr double least_work_for_blas_threads = 1e8;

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

// What turns the elements of a tensor into its matrix, and back. The columns meet the legs that
// they are summed with from the inside out, and a ket among them needs a twist.
KoszulSign sign_of_columns(const std::vector<Leg>& legs, int rows, Reading reading) {
  if (reading == Reading::elements) return {};
  KoszulSign sign = reversal_sign(legs, rows, count(legs));
  if (reading == Reading::linear_map) sign *= twist_sign(legs, rows, count(legs), is_ket);
  return sign;
}

// "NaN" or "an infinity", if the elements hold one.
template <class T>
const char* non_finite(const T* elements, int64_t size) {
  const auto* parts = reinterpret_cast<const RealOf<T>*>(elements);
  const auto* end = parts + size * (complex_type<T> ? 2 : 1);
  const auto* bad = std::find_if(parts, end, [](auto x) { return !std::isfinite(x); });
  return bad == end ? nullptr : std::isnan(*bad) ? "NaN" : "an infinity";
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

}  // namespace

std::vector<int> order_of_axes(const std::vector<int>& left, int order) {
  std::vector<int> axes;
  for (const int given : left) {
    const int axis = given < 0 ? given + order : given;
    if (axis < 0 || axis >= order || std::ranges::count(axes, axis) > 0) {
      fail("left is ", tuple(left), ", but must name different ones of the ", order, " legs");
    }
    axes.push_back(axis);
  }
  for (int axis = 0; axis < order; ++axis) {
    if (std::ranges::count(axes, axis) == 0) axes.push_back(axis);
  }
  return axes;
}

MatrixAxes as_elements(const Tensor& tensor, const std::vector<int>& left) {
  return {order_of_axes(left, tensor.ndim()), count(left), Reading::elements};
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

Side::Side(std::vector<Leg> legs) : legs_(std::move(legs)) {
  if (legs_.size() != 1 || (std::abs(legs_[0].sign()) != 1 && !legs_[0].is_plain())) {
    fusion_.emplace(legs_);
  }
  matrix_of.assign(fused().sectors().size(), -1);
}

SectorMatrices::SectorMatrices(const Tensor& tensor, MatrixAxes axes, Factorization which)
    : axes_(std::move(axes)),
      ordered_(permuted_view(tensor, axes_.axes)),
      rows_({ordered_.legs().begin(), ordered_.legs().begin() + axes_.rows}),
      columns_({ordered_.legs().begin() + axes_.rows, ordered_.legs().end()}),
      matrices_(gather(which)) {
  for (int q = 0; q < size(); ++q) {
    const char* fault = with_type(tensor.dtype(), [&]<class T>(T) {
      return non_finite(at<T>(q), matrices_.offset(q + 1) - matrices_.offset(q));
    });
    if (fault != nullptr) fail("the tensor holds ", fault, ", in ", name(q));
  }
}

Matrices SectorMatrices::gather(Factorization which) {
  const Structure& structure = *structure_of(ordered_);
  const int split = count(rows_.legs());
  std::vector<int> partners(rows_.matrix_of.size(), -1);
  structure.for_each_block([&](BlockKey key) {
    int& partner = partners[rows_.place(key.first(split)).sector];
    if (partner < 0) partner = columns_.place(key.subspan(split)).sector;
  });
  std::vector<MatrixShape> shapes;
  for (int row = 0; row < count(partners); ++row) {
    if (partners[row] < 0) continue;
    const int64_t m = rows_.fused().sectors()[row].size;
    const int64_t n = columns_.fused().sectors()[partners[row]].size;
    require_lapack_takes(which, ordered_.dtype(), m, n);
    rows_.matrix_of[row] = columns_.matrix_of[partners[row]] = count(shapes);
    row_sectors_.push_back(row);
    shapes.push_back({static_cast<int>(m), static_cast<int>(n)});
  }
  Matrices matrices(ordered_.dtype(), std::move(shapes));
  KoszulSign sign = transposition_sign(ordered_.legs(), axes_.axes);
  sign *= sign_of_columns(ordered_.legs(), split, axes_.reading);
  assign(pair_up(structure, rows_, columns_, matrices, 0, sign),
         {matrices.elements().data(), ordered_.dtype()}, storage_of(ordered_).read());
  return matrices;
}

std::string SectorMatrices::name(int q) const {
  return text("the sector where the left legs have charge ",
              rows_.fused().sectors()[row_sectors_[q]].charge);
}

void SectorMatrices::for_each(FunctionRef<void(int)> work) const {
  const auto cost = [&](int q) {
    return 1.0 * shapes()[q].rows * shapes()[q].columns * shapes()[q].rank();
  };
  std::vector<int> order = numbers(size());
  std::ranges::stable_sort(order, std::greater(), cost);
  double remaining = 0;
  for (const int q : order) remaining += cost(q);

  // A large matrix that would keep the other threads waiting gets them all, through BLAS.
  const int threads = available_threads();
  const BlasCallers callers(remaining < least_work_for_threads ? 1
                                                               : std::min(threads, count(order)));
  poll_interruption();
  std::span<const int> rest = order;
  while (!rest.empty() &&
         cost(rest[0]) > std::max(least_work_for_blas_threads, 1.5 * remaining / threads)) {
    work(rest[0]);
    poll_interruption();
    remaining -= cost(rest[0]);
    rest = rest.subspan(1);
  }
  const SerialBlas serial;
  parallel_for(std::ssize(rest), remaining < least_work_for_threads ? 1 : callers.threads(),
               [&](int64_t i) {
                 poll_interruption();
                 work(rest[i]);
               });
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

std::vector<int64_t> SectorMatrices::ranks() const {
  std::vector<int64_t> all(size());
  std::ranges::transform(shapes(), all.begin(), &MatrixShape::rank);
  return all;
}

Side SectorMatrices::bond(std::span<const int64_t> sizes) const {
  const Group& group = ordered_.group();
  const Leg& rows = rows_.fused();
  std::vector<Sector> sectors;
  std::vector<int> matrix_of;
  for (int q = 0; q < size(); ++q) {
    if (sizes[q] == 0) continue;
    sectors.push_back(
        {group.add({}, rows.sectors()[row_sectors_[q]].charge, rows.sign()), sizes[q]});
    matrix_of.push_back(q);
  }
  Side side({group.is_trivial() && sectors.empty() ? Leg::plain(0) : Leg(group, sectors)});
  std::ranges::copy(matrix_of, side.matrix_of.begin());
  return side;
}

Tensor SectorMatrices::assemble(std::vector<Leg> legs, const Charge& total, const Side& first,
                                const Side& second, const Matrices& matrices,
                                const KoszulSign& sign) const {
  const Array& elements = matrices.elements();
  const Origin origin = origin_of_factors(*structure_of(ordered_));
  Tensor result = new_tensor(Structure::make(std::move(legs), total, origin), elements.dtype());
  assign(pair_up(*structure_of(result), first, second, matrices, 1, sign),
         storage_of(result).write(), {elements.data(), elements.dtype()});
  return result;
}

Tensor SectorMatrices::left_factor(const Side& bond, const Matrices& factors) const {
  return assemble(joined_legs(rows_.legs(), {-bond.fused()}), {}, rows_, bond, factors);
}

Tensor SectorMatrices::right_factor(const Side& bond, const Matrices& factors) const {
  return assemble(joined_legs(bond.legs(), columns_.legs()), total(), bond, columns_, factors);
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
  return diagonal_matrix(kept, leg, origin_of_factors(*structure_of(ordered_)));
}

Tensor SectorMatrices::like_original(const Matrices& matrices) const {
  Tensor result = assemble(ordered_.legs(), total(), rows_, columns_, matrices,
                           sign_of_columns(ordered_.legs(), axes_.rows, axes_.reading));
  if (std::ranges::is_sorted(axes_.axes)) return result;
  return result.transpose(original_order()).copy();
}

Tensor SectorMatrices::like_adjoint(const Matrices& matrices) const {
  const std::vector<Leg> legs = times(-1, joined_legs(columns_.legs(), rows_.legs()));
  return assemble(legs, ordered_.group().add({}, total(), -1), columns_, rows_, matrices,
                  sign_of_columns(legs, count(columns_.legs()), axes_.reading));
}

std::vector<int> SectorMatrices::original_order() const {
  std::vector<int> order(axes_.axes.size());
  for (int i = 0; i < count(order); ++i) order[axes_.axes[i]] = i;
  return order;
}

}  // namespace symtensor::detail
