#include "einsum/cache.hpp"
#include "su2/tensor.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

void require_alike(const Arrangement& a, const char* name_a, const Arrangement& b,
                   const char* name_b) {
  if (a.legs.size() != b.legs.size())
    fail(name_a, " has ", a.legs.size(), " legs, but ", name_b, " ", b.legs.size());
  for (int leg = 0; leg < count(a.legs); ++leg) {
    if (const auto mismatch = leg_mismatch(a.legs[leg], name_a, b.legs[leg], name_b)) {
      fail("leg ", leg, " ", *mismatch);
    }
    if (a.legs[leg].sign() != b.legs[leg].sign()) {
      fail("leg ", leg, " has opposite signs in ", name_a, " and ", name_b);
    }
  }
  const CoupledForm &x = *a.form, &y = *b.form;
  if (x.group() != y.group() || x.total() != y.total()) {
    fail(name_a, " has the total ", x.total(), " in ", x.group(), ", but ", name_b, " ", y.total(),
         " in ", y.group());
  }
}

// A Krylov solver needs the same one at each step.
struct Rearrangement {
  ArrangementPtr from, to;
  Regrouping regrouping;

  int64_t bytes() const { return regrouping.bytes() + from->form->bytes(); }
};

}  // namespace

Arrangement::Arrangement(FormPtr form, std::vector<int> axes)
    : form(std::move(form)),
      axes(axes.empty() ? numbers(this->form->order()) : std::move(axes)),
      legs(permuted_legs(this->form->legs(), this->axes)),
      hash(mix(this->form->hash(), this->form->row_legs())) {
  for (const int axis : this->axes) hash = mix(hash, axis);
}

std::vector<int> Arrangement::in_form(std::vector<int> own) const {
  for (int& leg : own) leg = axes[leg];
  return own;
}

bool Arrangement::operator==(const Arrangement& other) const {
  return this == &other ||
         (axes == other.axes && form->has_legs_of(*other.form) && form->has_layout_of(*other.form));
}

su2::Tensor su2_tensor(ArrangementPtr arrangement, const Tensor& matrices) {
  Tensor stored = laid_out_as(matrices, arrangement->form->structure());
  return Access::make<su2::Tensor>(std::move(arrangement), std::move(stored));
}

su2::Tensor su2_tensor(FormPtr form, const Tensor& matrices, std::vector<int> axes) {
  return su2_tensor(std::make_shared<const Arrangement>(std::move(form), std::move(axes)),
                    matrices);
}

Tensor regrouped(const su2::Tensor& tensor, const FormPtr& form, const std::vector<int>& axes,
                 const RegroupingFactors& factors) {
  const Arrangement& from = *arrangement_of(tensor);
  return Regrouping(*from.form, form, from.in_form(axes), factors)(matrices_of(tensor));
}

su2::Tensor standardized(const su2::Tensor& tensor) {
  const auto standard = std::make_shared<const Arrangement>(
      standard_form(tensor.group(), tensor.legs(), tensor.total()));
  if (*standard == *arrangement_of(tensor)) return tensor.view();
  return su2_tensor(standard, regrouped(tensor, standard->form, standard->axes));
}

Tensor matrices_beside(const su2::Tensor& a, const char* name_a, const su2::Tensor& b,
                       const char* name_b) {
  const ArrangementPtr &to = arrangement_of(a), &from = arrangement_of(b);
  if (*to == *from) return matrices_of(b).view();
  const auto matches = [&](const Rearrangement& known) {
    return *known.from == *from && *known.to == *to;
  };
  const auto make = [&] {
    require_alike(*to, name_a, *from, name_b);
    return std::make_shared<Rearrangement>(
        Rearrangement{from, to, {*from->form, to->form, from->in_form(inverse_order(to->axes))}});
  };
  return cached_item<Rearrangement>(mix(from->hash, to->hash), matches, make)
      ->regrouping(as_precise_as(a.dtype(), matrices_of(b)));
}

}  // namespace symtensor::detail
