// What an su2::Tensor is inside: the matrices of some form, and an order of that form's legs. So a
// product stays as it arises, and is regrouped only once, by whoever needs it next.
#pragma once

#include "su2/regrouping.hpp"
#include "symtensor/su2.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

struct Arrangement {
  /// The tensor's leg i is the form's leg `axes[i]`. By default they stand alike.
  explicit Arrangement(FormPtr form, std::vector<int> axes = {});

  /// The form's legs, for some of the tensor's.
  std::vector<int> in_form(std::vector<int> legs) const;
  bool operator==(const Arrangement& other) const;

  FormPtr form;
  std::vector<int> axes;
  std::vector<Leg> legs;
  std::uint64_t hash;
};

using ArrangementPtr = std::shared_ptr<const Arrangement>;

inline const ArrangementPtr& arrangement_of(const su2::Tensor& tensor) {
  return Access::form(tensor);
}
inline const FormPtr& coupled_form_of(const su2::Tensor& tensor) {
  return arrangement_of(tensor)->form;
}
inline const Tensor& matrices_of(const su2::Tensor& tensor) { return Access::stored(tensor); }

/// The matrices are kept, unless they lie in another order.
su2::Tensor su2_tensor(ArrangementPtr arrangement, const Tensor& matrices);
su2::Tensor su2_tensor(FormPtr form, const Tensor& matrices, std::vector<int> axes = {});

/// New matrices, in a form whose leg i is the tensor's leg `axes[i]`.
Tensor regrouped(const su2::Tensor& tensor, const FormPtr& form, const std::vector<int>& axes,
                 const RegroupingFactors& factors = {});

/// The tensor in the standard form, with its legs as they stand. It may be a view.
su2::Tensor standardized(const su2::Tensor& tensor);

/// The matrices of `b`, arranged as those of `a`. They may be a view. Throws, with these names,
/// unless the two have the same legs and total.
Tensor matrices_beside(const su2::Tensor& a, const char* name_a, const su2::Tensor& b,
                       const char* name_b);

}  // namespace symtensor::detail
