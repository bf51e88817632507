// An orthonormal basis of a Krylov space, and the map's matrix in it.
#pragma once

#include <span>
#include <vector>

#include "symtensor/krylov.hpp"

namespace symtensor::detail {

/// With V the first `size()` tensors and v the next, `H V = V h + v h[size(), :]`.
class Arnoldi {
 public:
  /// All tensors are kept orthogonal to `locked`. Throws if `start` is zero or not finite.
  Arnoldi(const LinearMap& apply, Tensor start, std::span<const Tensor> locked = {});

  int size() const { return static_cast<int>(columns_.size()); }
  Scalar h(int row, int column) const;
  /// The norm of `H v` that lies outside the space.
  double remainder() const { return std::abs(h(size(), size() - 1)); }
  /// Whether that is only rounding, so that the space can grow no more.
  bool is_invariant() const { return is_invariant_; }
  DType dtype() const { return basis_.back().dtype(); }

  /// Calls the map once.
  void extend();
  /// The sum of the first tensors, times these weights.
  Tensor combine(std::span<const Scalar> weights) const;
  /// Shrinks the space to that of some of its eigenvectors, which are given by their weights.
  void restart(const std::vector<std::vector<Scalar>>& vectors, std::span<const double> values);

 private:
  const LinearMap& apply_;
  std::span<const Tensor> locked_;
  std::vector<Tensor> basis_;
  std::vector<std::vector<Scalar>> columns_;
  double largest_image_ = 0;
  bool is_invariant_ = false;
};

/// Throws unless the options make sense.
void require_valid(double tol, int max_steps, int basis_size);
/// `tol`, or the default for the type.
double tolerance(double tol, DType dtype);

}  // namespace symtensor::detail
