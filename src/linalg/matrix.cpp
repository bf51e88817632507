#include "linalg/matrix.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "fortran/lapack.hpp"
#include "support/message.hpp"
#include "support/parallel.hpp"
#include "symtensor/einsum.hpp"
#include "symtensor/reshape.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// In units of rows x columns x rank. Less work in all stays on the calling thread; a matrix with
// more is worth the threads of BLAS.
constexpr double least_work_for_threads = 4e3;
constexpr double least_work_for_blas_threads = 1e8;

// `left`, and then the other axes.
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

// Fuses `length` legs from `first` on. None fuse to a plain leg of size 1.
Tensor fuse_run(const Tensor& tensor, int first, int length) {
  if (length > 0) {
    return length == 1 && std::abs(tensor.legs()[first].sign()) == 1
               ? tensor.view()
               : fuse(tensor, numbers(length, first));
  }
  std::vector<int> output = numbers(tensor.ndim());
  output.insert(output.begin() + first, tensor.ndim());
  return einsum(subscripts({numbers(tensor.ndim()), {tensor.ndim()}}, output), tensor,
                ones({Leg::plain(1)}, {}, tensor.dtype()));
}

Tensor split_run(Tensor matrix, int axis, const std::vector<Leg>& legs) {
  if (legs.empty()) return einsum(axis == 0 ? "ij->j" : "ij->i", matrix);
  if (legs.size() == 1 && std::abs(legs[0].sign()) == 1) return matrix;
  return split(matrix, axis, legs);
}

void require_finite(const Array& block, const Tensor& fused, int sector) {
  with_type(block.dtype(), [&]<class T>(T) {
    const auto* parts = static_cast<const RealOf<T>*>(block.data());
    const auto* end = parts + block.size() * (complex_type<T> ? 2 : 1);
    const auto* bad = std::find_if(parts, end, [](auto x) { return !std::isfinite(x); });
    if (bad == end) return;
    fail("the tensor holds ", std::isnan(*bad) ? "NaN" : "an infinity",
         ", in the sector where the left legs have charge ",
         fused.legs()[0].sectors()[sector].charge);
  });
}

// The corner of `values` that has the shape of `block`.
void copy_corner(const Array& block, const Array& values) {
  with_type(block.dtype(), [&]<class T>(T) {
    for (int64_t i = 0; i < block.shape()[0]; ++i) {
      std::copy_n(static_cast<const T*>(values.data()) + i * values.strides()[0], block.shape()[1],
                  static_cast<T*>(block.data()) + i * block.strides()[0]);
    }
  });
}

}  // namespace

SectorMatrices::SectorMatrices(const Tensor& tensor, const std::vector<int>& left) {
  const std::vector<int> axes = order_of_axes(left, tensor.ndim());
  const Tensor ordered = tensor.transpose(axes);
  left_legs_.assign(ordered.legs().begin(), ordered.legs().begin() + count(left));
  right_legs_.assign(ordered.legs().begin() + count(left), ordered.legs().end());
  fused_ = fuse_run(fuse_run(ordered, count(left), count(right_legs_)), 0, count(left));
  if (!structure_of(fused_)->is_canonical()) fused_ = fused_.copy();

  const Leg& rows = fused_.legs()[0];
  for (const std::vector<int>& key : fused_.block_sectors()) {
    const Array block = std::as_const(fused_).block_at(key);
    if (std::ranges::max(block.shape()) > std::numeric_limits<int>::max()) {
      fail("a sector of shape ", tuple(block.shape()), " is too large for LAPACK's 32-bit sizes");
    }
    require_finite(block, fused_, key[0]);
    matrices_.push_back({static_cast<int>(block.shape()[0]), static_cast<int>(block.shape()[1]),
                         block.data(), key[0], key[1]});
    charges_.push_back(fused_.group().add({}, rows.sectors()[key[0]].charge, rows.sign()));
  }
}

void SectorMatrices::for_each(FunctionRef<void(int)> work) const {
  const auto cost = [&](int q) {
    return 1.0 * matrices_[q].rows * matrices_[q].columns * matrices_[q].rank();
  };
  std::vector<int> order = numbers(count(matrices_));
  std::ranges::stable_sort(order, std::greater(), cost);
  double remaining = 0;
  for (const int q : order) remaining += cost(q);

  // A large matrix that would keep the other threads waiting gets them all, through BLAS.
  const int threads = available_threads();
  std::span<const int> rest = order;
  while (!rest.empty() &&
         cost(rest[0]) > std::max(least_work_for_blas_threads, 1.5 * remaining / threads)) {
    work(rest[0]);
    remaining -= cost(rest[0]);
    rest = rest.subspan(1);
  }
  const SerialBlas serial;
  parallel_for(std::ssize(rest), remaining < least_work_for_threads ? 1 : threads,
               [&](int64_t i) { work(rest[i]); });
}

Leg SectorMatrices::bond(std::span<const int64_t> sizes) const {
  if (fused_.group().is_trivial()) return Leg::plain(sizes.empty() ? 0 : sizes[0]);
  std::vector<Sector> sectors;
  for (int q = 0; q < count(sizes); ++q) {
    if (sizes[q] > 0) sectors.push_back({charges_[q], sizes[q]});
  }
  return {fused_.group(), sectors};
}

void SectorMatrices::for_each_on(const Leg& bond, FunctionRef<void(int, int)> work) const {
  for (int q = 0; q < count(matrices_); ++q) {
    if (const int sector = bond.find(charges_[q]); sector >= 0) work(q, sector);
  }
}

Tensor SectorMatrices::left_factor(const Leg& bond, std::span<const Array> factors) const {
  Tensor factor = zeros({fused_.legs()[0], -bond}, {}, fused_.dtype());
  for_each_on(bond, [&](int q, int sector) {
    copy_corner(factor.block_at({matrices_[q].row_sector, sector}), factors[q]);
  });
  return split_run(std::move(factor), 0, left_legs_);
}

Tensor SectorMatrices::right_factor(const Leg& bond, std::span<const Array> factors) const {
  Tensor factor = zeros({bond, fused_.legs()[1]}, fused_.total(), fused_.dtype());
  for_each_on(bond, [&](int q, int sector) {
    copy_corner(factor.block_at({sector, matrices_[q].column_sector}), factors[q]);
  });
  return split_run(std::move(factor), 1, right_legs_);
}

Tensor SectorMatrices::diagonal(const Leg& bond, std::span<const Array> values) const {
  Tensor result = zeros({bond, -bond}, {}, real_part(fused_.dtype()));
  for_each_on(bond, [&](int q, int sector) {
    const Array block = result.block_at({sector, sector});
    const int64_t size = block.shape()[0];
    copy_corner({block.data(), block.dtype(), {size, 1}, {size + 1, 1}, nullptr, true},
                {values[q].data(), block.dtype(), {size, 1}, {}, nullptr, false});
  });
  return result;
}

}  // namespace symtensor::detail
