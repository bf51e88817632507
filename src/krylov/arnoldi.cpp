#include "krylov/arnoldi.hpp"

#include <algorithm>
#include <cmath>

#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/einsum.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {
namespace {

// Removes from `w` its part along `v`, and returns that.
Scalar project_out(Tensor& w, const Tensor& v) {
  const Scalar overlap = vdot(v, w);
  add_scaled(w, -overlap, v);
  return overlap;
}

// The image of `v`, in memory of its own and laid out as `v` is.
Tensor image_of(const LinearMap& apply, const Tensor& v) {
  const Tensor result = apply(v);
  require_same_blocks(*structure_of(v), "start", *structure_of(result), "the result of apply");
  Tensor w = new_tensor(canonical(structure_of(v)), symtensor::promote(v.dtype(), result.dtype()));
  assign(w, result);
  return w;
}

}  // namespace

Arnoldi::Arnoldi(const LinearMap& apply, Tensor start, std::span<const Tensor> locked)
    : apply_(apply), locked_(locked) {
  for (int pass = 0; pass < 2; ++pass) {
    for (const Tensor& v : locked_) project_out(start, v);
  }
  const double length = norm(start);
  if (length == 0) fail("start has the norm 0; do the charges of its factors allow any block?");
  if (!std::isfinite(length)) fail("start has the norm ", length);
  basis_.push_back(std::move(start /= length));
}

Scalar Arnoldi::h(int row, int column) const {
  return row < count(columns_[column]) ? columns_[column][row] : 0;
}

void Arnoldi::extend() {
  poll_interruption();
  const int last = size();
  Tensor w = image_of(apply_, basis_[last]);
  std::vector<Scalar>& column = columns_.emplace_back(last + 2);
  // For a Hermitian map these two hold nearly all, and one pass over the basis is then enough.
  for (int i = last; i >= std::max(last - 1, 0); --i) column[i] = project_out(w, basis_[i]);
  double length = 0;
  for (int pass = 0; pass < 3; ++pass) {
    double removed = 0;
    for (const Tensor& v : locked_) removed = std::hypot(removed, std::abs(project_out(w, v)));
    for (int i = 0; i <= last; ++i) {
      const Scalar overlap = project_out(w, basis_[i]);
      column[i] += overlap;
      removed = std::hypot(removed, std::abs(overlap));
    }
    length = norm(w);
    if (length >= removed) break;
  }
  if (!std::isfinite(length)) fail("the result of apply holds NaN or an infinity");

  column[last + 1] = length;
  for (const Scalar entry : column) largest_image_ = std::max(largest_image_, std::abs(entry));
  is_invariant_ = length <= 20 * epsilon(w.dtype()) * largest_image_ ||
                  size() + count(locked_) >= structure_of(w)->elements();
  if (is_invariant_) column[last + 1] = 0;
  basis_.push_back(std::move(is_invariant_ ? w : w /= length));
}

Tensor Arnoldi::combine(std::span<const Scalar> weights) const {
  DType type = dtype();
  for (const Scalar weight : weights) type = promote(type, weight);
  Tensor sum = zeros_like(basis_[0], type);
  for (int i = 0; i < count(weights); ++i) add_scaled(sum, weights[i], basis_[i]);
  return sum;
}

void Arnoldi::restart(const std::vector<std::vector<Scalar>>& vectors,
                      std::span<const double> values) {
  std::vector<Tensor> basis;
  std::vector<std::vector<Scalar>> columns;
  for (int i = 0; i < count(vectors); ++i) {
    basis.push_back(combine(vectors[i]));
    std::vector<Scalar>& column = columns.emplace_back(vectors.size() + 1);
    column[i] = values[i];
    column.back() = remainder() * vectors[i].back();
  }
  basis.push_back(std::move(basis_.back()));
  basis_ = std::move(basis);
  columns_ = std::move(columns);
}

void require_valid(double tol, int max_steps, int basis_size) {
  if (!(tol >= 0)) fail("tol must be 0 or more, got ", tol);
  if (max_steps < 1) fail("max_steps must be 1 or more, got ", max_steps);
  if (basis_size < 3) fail("basis_size must be 3 or more, got ", basis_size);
}

double tolerance(double tol, DType dtype) {
  return tol > 0 ? tol : std::pow(epsilon(dtype), 2.0 / 3);
}

}  // namespace symtensor::detail
