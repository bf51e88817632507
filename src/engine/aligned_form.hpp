// The paper's aligned reduced form of one tensor, as explicit matrices.
#pragma once

#include <vector>

#include "plan/alignment.hpp"
#include "tensor/traversal.hpp"

namespace symtensor::detail {

/// Per product and batch position one matrix in C order, whose rows and columns are two roles.
class AlignedForm {
 public:
  /// For an operand, `copy()` goes from the tensor to the matrices; for the result, back.
  AlignedForm(const Alignment& alignment, TermId term, Role down, Role across);

  Role down() const { return down_; }
  Role across() const { return across_; }
  /// Where the matrices of a product start.
  int64_t offset(int product) const { return offsets_[product]; }
  int64_t elements() const { return offsets_.back(); }
  const Traversal& copy() const { return copy_; }
  int64_t bytes() const { return bytes_of(offsets_) + copy_.bytes(); }

 private:
  Role down_;
  Role across_;
  std::vector<int64_t> offsets_ = {0};
  Traversal copy_;
};

}  // namespace symtensor::detail
