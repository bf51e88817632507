// A step of an einsum with a small, sparse constant. It waits to learn in which form its product is
// needed, and then is one `SliceProduct`.
#pragma once

#include <optional>

#include "su2/indexed_form.hpp"
#include "su2/slice_product.hpp"

namespace symtensor::detail {

class SparseStep {
 public:
  /// The tensor stands before the constant, which has these `matrices`. Nothing if a matrix product
  /// would be faster.
  static std::optional<SparseStep> of(const Group& group, const IndexedForm& tensor,
                                      const IndexedForm& constant, const Tensor& matrices,
                                      bool is_negated);

  /// As a matrix product would leave it.
  const IndexedForm& product() const { return product_; }
  /// From any form of the tensor. The other arguments are those of a regrouping of `product()`.
  std::shared_ptr<const SliceProduct> pass(const IndexedForm& source, const FormPtr& target,
                                           const std::vector<int>& axes,
                                           const RegroupingFactors& factors) const;

 private:
  IndexedForm factor_, product_;
  FormPtr constant_;
  std::vector<double> elements_;
  DType dtype_ = DType::float64;
};

}  // namespace symtensor::detail
