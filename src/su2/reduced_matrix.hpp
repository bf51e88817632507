// The dense matrix of a tensor is each of its matrices 2j + 1 times over. So the ordinary
// decompositions can do the work, on one copy of each.
#pragma once

#include "linalg/matrix_sectors.hpp"
#include "su2/tensor.hpp"

namespace symtensor::detail {

class ReducedMatrix {
 public:
  /// The legs `left` are its rows, and the others, as they stand, its columns.
  ReducedMatrix(const su2::Tensor& tensor, const std::vector<int>& left);
  /// A square one, whose columns list the same states as its rows.
  ReducedMatrix(const su2::Tensor& tensor, const MatrixAxes& pairs);

  const Tensor& matrices() const { return matrices_; }
  /// For a bond with the sectors of the rows, or of the columns.
  Truncation counting_states(Truncation truncation, bool of_rows = true) const;

  /// Of the results of an ordinary decomposition.
  su2::Tensor left_factor(const Tensor& factor) const;
  su2::Tensor right_factor(const Tensor& factor) const;
  su2::Tensor on_bond(const Tensor& factor) const;
  /// Repeats each of the values that the matrices have, as often as its multiplet has states.
  Array for_each_state(const Array& values) const;
  /// With the legs of the tensor that this came from.
  su2::Tensor like_original(const Tensor& matrices) const;

 private:
  CouplingPtr bond(const Leg& labels) const;
  su2::Tensor from_isometric(CouplingPtr rows, CouplingPtr columns, const Charge& total,
                             const Tensor& matrices) const;

  std::vector<int> axes_;
  FormPtr form_;
  RegroupingFactors factors_;
  Tensor matrices_;
};

}  // namespace symtensor::detail
