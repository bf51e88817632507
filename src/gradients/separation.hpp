// Values that coincide, or vanish.
//
// The pullbacks divide by differences of values. For a loss such as that of U f(S) Vh, what they
// divide is a difference too, so that equal values give 0 / 0, and no cotangent holds the limit.
// So the forward pass moves such values apart by a hair, and the quotient becomes a difference
// quotient of f. If what is divided does not shrink with the gap, the loss depends on the gauge.
#pragma once

#include <span>

#include "symtensor/dtype.hpp"

namespace symtensor::detail {

class Separation {
 public:
  /// `largest` is the greatest magnitude among the values of all sectors.
  Separation(DType dtype, double largest);

  /// How far a value may move, over its own size: the root of the machine's precision.
  double hair() const { return hair_; }
  double largest() const { return largest_; }
  /// Whether a value is rounding, beside the largest.
  bool is_zero(double value) const;

  /// For descending singular values. Zeros become tiny, and differ.
  void separate_singular_values(std::span<double> values) const;
  /// For ascending eigenvalues. Several zeros spread over a hair of the largest value, since a
  /// function of them need not vanish there.
  void separate_eigenvalues(std::span<double> values) const;

  /// What to do with `numerator / gap`. The numerator is formed from numbers of size `terms`, and
  /// the gradient is expected to be of size `typical`.
  enum class Quotient : std::uint8_t { regular, noise, singular };
  Quotient judge(double numerator, double gap, double terms, double typical) const;

 private:
  void spread_multiplets(std::span<double> values, double direction) const;

  double epsilon_, hair_, largest_;
};

}  // namespace symtensor::detail
