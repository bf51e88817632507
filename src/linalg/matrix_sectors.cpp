#include "linalg/matrix_sectors.hpp"

#include <algorithm>
#include <limits>

#include "blas_lapack/lapack.hpp"
#include "blas_lapack/openblas.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "support/parallel.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// In units of rows x columns x rank. Less work in all stays on the calling thread; a matrix with
// more is worth the threads of BLAS.
constexpr double least_work_for_threads = 4e3;
constexpr double least_work_for_blas_threads = 1e8;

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

// The columns meet the legs that they are summed with from the inside out, and a ket among them
// needs a twist.
KoszulSign sign_of_columns(const std::vector<Leg>& legs, int rows, Reading reading) {
  if (reading == Reading::elements) return {};
  KoszulSign sign = reversal_sign(legs, rows, count(legs));
  if (reading == Reading::linear_map) sign *= twist_sign(legs, rows, count(legs), is_ket);
  return sign;
}

Side::Side(std::vector<Leg> legs) : legs_(std::move(legs)) {
  if (legs_.size() != 1 || (std::abs(legs_[0].sign()) != 1 && !legs_[0].is_plain())) {
    fusion_.emplace(legs_);
  }
  matrix_of.assign(fused().sectors().size(), -1);
}

MatrixSectors::MatrixSectors(const Tensor& tensor, MatrixAxes axes)
    : axes_(std::move(axes)),
      ordered_(structure_of(tensor)->transposed(axes_.axes)),
      rows_({ordered_->legs().begin(), ordered_->legs().begin() + axes_.rows}),
      columns_({ordered_->legs().begin() + axes_.rows, ordered_->legs().end()}) {
  std::vector<int> partners(rows_.matrix_of.size(), -1);
  ordered_->for_each_block([&](BlockKey key) {
    int& partner = partners[rows_.place(key.first(axes_.rows)).sector];
    if (partner < 0) partner = columns_.place(key.subspan(axes_.rows)).sector;
  });
  for (int row = 0; row < count(partners); ++row) {
    if (partners[row] < 0) continue;
    const int64_t m = rows_.fused().sectors()[row].size;
    const int64_t n = columns_.fused().sectors()[partners[row]].size;
    if (std::max(m, n) > std::numeric_limits<int>::max()) {
      require_lapack_takes(Factorization::qr, tensor.dtype(), m, n);  // It says why not.
    }
    rows_.matrix_of[row] = columns_.matrix_of[partners[row]] = size();
    row_sectors_.push_back(row);
    shapes_.push_back({static_cast<int>(m), static_cast<int>(n)});
  }
}

KoszulSign MatrixSectors::sign() const {
  return transposition_sign(ordered_->legs(), axes_.axes) *=
         sign_of_columns(ordered_->legs(), axes_.rows, axes_.reading);
}

std::string MatrixSectors::name(int q) const {
  return text("the sector where the left legs have charge ",
              rows_.fused().sectors()[row_sectors_[q]].charge);
}

void MatrixSectors::for_each(FunctionRef<void(int)> work) const {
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

std::vector<int64_t> MatrixSectors::ranks() const {
  std::vector<int64_t> all(size());
  std::ranges::transform(shapes(), all.begin(), &MatrixShape::rank);
  return all;
}

Side MatrixSectors::bond(std::span<const int64_t> sizes) const {
  const Group& group = ordered_->rule().group();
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

}  // namespace symtensor::detail
