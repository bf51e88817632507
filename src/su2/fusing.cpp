// A fused leg is the rows of a matrix form. So the two tensors have the same matrices.
#include <algorithm>

#include "linalg/matrix_sectors.hpp"
#include "su2/tensor.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "symtensor/reshape.hpp"

namespace symtensor::su2 {

using namespace detail;

namespace {

// The matrices of a tensor whose first legs are those to fuse, as both tensors see them.
struct FusedForms {
  FusedForms(const Group& group, const std::vector<Leg>& legs, const Charge& total, int parts,
             const Leg& fused)
      : apart(matrix_form(group, legs, total, parts)),
        together(std::make_shared<const CoupledForm>(
            group, total, Coupling::of(group, std::vector{fused}), apart->columns())) {}

  FormPtr apart, together;
};

// A fused bra must meet a fused ket as its parts would. Those do so from the inside out, and the
// kets among them the wrong way round.
RegroupingFactors factors_of_parts(const std::vector<Leg>& legs, int parts, const Leg& fused) {
  RegroupingFactors factors;
  const bool is_fused_bra = fused.sign() < 0;
  if (is_fused_bra) factors.sign = reversal_sign(legs, 0, parts);
  for (int leg = 0; leg < parts; ++leg) {
    if (legs[leg].sign() != -fused.sign()) continue;
    if (is_fused_bra) factors.turned |= bit(leg);
    if (is_fused_bra != sectors_of(fused).conjugated) factors.sign.twist(leg);
  }
  return factors;
}

// The axes that move the first `moved` legs to `place`.
std::vector<int> moving_front(int order, int moved, int place) {
  std::vector<int> axes = numbers(order);
  std::rotate(axes.begin(), axes.begin() + moved, axes.begin() + moved + place);
  return axes;
}

Tensor fused_legs(const Tensor& tensor, const std::vector<int>& axes) {
  if (axes.empty()) fail("there are no legs to fuse");
  const std::vector<int> order = order_of_axes(axes, tensor.ndim());
  const std::vector<Leg> legs = permuted_legs(tensor.legs(), order);
  const int parts = count(axes);
  const Leg fused = su2::fuse({legs.begin(), legs.begin() + parts});
  const FusedForms forms(tensor.group(), legs, tensor.total(), parts, fused);
  const auto matrices = regrouped(tensor, forms.apart, order, factors_of_parts(legs, parts, fused));
  const int place = *std::min_element(order.begin(), order.begin() + parts);
  return su2_tensor(forms.together, matrices, moving_front(forms.together->order(), 1, place));
}

Tensor split_leg(const Tensor& tensor, int axis, const std::vector<Leg>& given) {
  const Leg& fused = tensor.legs()[axis];
  std::vector<Leg> legs = given.empty() ? fused.parts() : given;
  if (legs.empty()) fail("leg ", axis, " records no parts; give them");
  const int parts = count(legs);
  const Leg wanted = su2::fuse(legs);
  if (const auto mismatch = leg_mismatch(fused, "the tensor", wanted, "the fusion of those legs")) {
    fail("leg ", axis, " ", *mismatch);
  }
  if (fused.sign() != wanted.sign()) fail("leg ", axis, " and its first part have opposite signs");
  const std::vector<int> order = order_of_axes({axis}, tensor.ndim());
  for (int n = 1; n < tensor.ndim(); ++n) legs.push_back(tensor.legs()[order[n]]);
  const FusedForms forms(tensor.group(), legs, tensor.total(), parts, fused);
  const Regrouping signs(*forms.apart, forms.apart, numbers(count(legs)),
                         factors_of_parts(legs, parts, fused));
  return su2_tensor(forms.apart, signs(regrouped(tensor, forms.together, order)),
                    moving_front(count(legs), parts, axis));
}

}  // namespace

Leg fuse(const std::vector<Leg>& legs) {
  if (common_group(legs).is_trivial()) return symtensor::fuse(legs);
  const Group group = su2_group_of(legs);
  const int sign = std::ranges::find_if_not(legs, &Leg::is_plain)->sign();
  const std::vector<Leg> parts = times(sign, legs);
  return with_parts(Leg(group, Coupling::of(group, parts)->coupled().sectors(), sign), parts);
}

Tensor fuse(const Tensor& tensor, const std::vector<int>& axes) {
  return within([] { return "fuse"; }, [&] { return fused_legs(tensor, axes); });
}

Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs) {
  axis = checked_axis("split", tensor.ndim(), axis);
  return within([] { return "split"; }, [&] { return split_leg(tensor, axis, legs); });
}

}  // namespace symtensor::su2
