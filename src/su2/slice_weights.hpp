// A small constant that is mostly zeros, as the site of a matrix product operator is.
//
// It meets some legs of a large tensor, whose others are *spectators*. Fix a sector of each
// spectator, and all indices and trees but their multiplets: what is left is a *slice*. To regroup
// the tensor, to multiply it by the constant and to regroup the product are then three small
// matrices on the slices. Here they are multiplied, so that the elements need to move only once.
#pragma once

#include "su2/regrouping.hpp"

namespace symtensor::detail {

/// All of those three steps that does not depend on the spectators' sectors.
struct SliceRoute {
  /// From the tensor to the left factor of the product, and from the product to its next form.
  Reordering gathering, scattering;
  /// The right factor. Its columns are contiguous.
  FormPtr constant;
  std::vector<double> elements;

  /// Routes that are equal share an address while the cache holds them.
  static std::shared_ptr<const SliceRoute> shared(SliceRoute route);
  int64_t bytes() const { return bytes_of(elements) + constant->bytes(); }
};

/// The rows of the factor and of the product are the spectators.
struct SliceForms {
  FormPtr factor, product, target;
};

/// For one tuple of the spectators. The slices of a tensor are numbered by the tuple of its other
/// legs, then by its tree, then by the multiplets of those legs.
class SliceWeights {
 public:
  /// From the cache. `flows` are those that the rows meet in the factor and in the product.
  static std::shared_ptr<const SliceWeights> of(const std::shared_ptr<const SliceRoute>& route,
                                                const SliceForms& forms, int row,
                                                std::array<int, 2> flows);
  SliceWeights(std::shared_ptr<const SliceRoute> route, const SliceForms& forms, int row,
               std::vector<int> key);

  /// The columns of the factor, and of the product, that have slices.
  const std::vector<int>& source_tuples() const { return source_tuples_; }
  const std::vector<int>& target_tuples() const { return target_tuples_; }
  int sources() const { return sources_; }
  int targets() const { return count(first_term_) - 1; }
  std::span<const Recoupling::Term> terms(int target) const {
    return {terms_.data() + first_term_[target], terms_.data() + first_term_[target + 1]};
  }
  int64_t bytes() const;

 private:
  class Builder;

  std::shared_ptr<const SliceRoute> route_;
  /// The two flows, and the spin and parity of each spectator.
  std::vector<int> key_;
  std::vector<int> source_tuples_, target_tuples_, first_term_ = {0};
  std::vector<Recoupling::Term> terms_;
  int sources_ = 0;
};

}  // namespace symtensor::detail
