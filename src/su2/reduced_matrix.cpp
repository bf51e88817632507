#include "su2/reduced_matrix.hpp"

#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

void require_opposite_sides(const su2::Tensor& tensor, const MatrixAxes& pairs) {
  if (tensor.ndim() != 2 * pairs.rows) {
    fail("a square matrix needs half of its ", tensor.ndim(), " legs on the left, got ",
         pairs.rows);
  }
  if (!tensor.group().equal(tensor.total(), {}))
    fail("the total must be 0, but is ", tensor.total());
  for (int n = 0; n < pairs.rows; ++n) {
    const int row = pairs.axes[n], column = pairs.axes[pairs.rows + n];
    const Leg &a = tensor.legs()[row], &b = tensor.legs()[column];
    if (const auto mismatch = leg_mismatch(a, text("leg ", row), b, text("leg ", column))) {
      fail("the columns must be the opposites of the rows, but a pair ", *mismatch);
    }
    if (a.sign() != -b.sign()) fail("the legs ", row, " and ", column, " need opposite signs");
  }
}

}  // namespace

ReducedMatrix::ReducedMatrix(const su2::Tensor& tensor, const std::vector<int>& left)
    : axes_(order_of_axes(left, tensor.ndim())),
      form_(matrix_form(tensor.group(), permuted_legs(tensor.legs(), axes_), tensor.total(),
                        count(left))),
      factors_{.target_weight = MatrixWeight::isometric},
      matrices_(regrouped(tensor, form_, axes_, factors_)) {}

ReducedMatrix::ReducedMatrix(const su2::Tensor& tensor, const MatrixAxes& pairs)
    : axes_(pairs.axes) {
  require_opposite_sides(tensor, pairs);
  std::reverse(axes_.begin() + pairs.rows, axes_.end());
  const std::vector<Leg> legs = permuted_legs(tensor.legs(), axes_);
  const auto side = [&](std::vector<Leg> part) {
    part.erase(part.begin() + pairs.rows, part.end());
    return Coupling::of(tensor.group(), std::move(part));
  };
  form_ = std::make_shared<const CoupledForm>(tensor.group(), tensor.total(), side(legs),
                                              side(times(-1, {legs.rbegin(), legs.rend()})));
  factors_ = acting_by(*form_, MatrixWeight::acting_by_columns);
  if (pairs.reading == Reading::hermitian_form) factors_.sign = {};
  matrices_ = regrouped(tensor, form_, axes_, factors_);
}

Truncation ReducedMatrix::counting_states(Truncation truncation, bool of_rows) const {
  truncation.multiplicities = (of_rows ? form_->rows() : form_->columns())->coupled().sectors();
  for (auto& [charge, size] : truncation.multiplicities)
    size = twice_spin(form_->group(), charge) + 1;
  return truncation;
}

su2::Tensor ReducedMatrix::left_factor(const Tensor& factor) const {
  return from_isometric(form_->rows(), bond(factor.legs()[1]), {}, factor);
}

su2::Tensor ReducedMatrix::right_factor(const Tensor& factor) const {
  return from_isometric(bond(factor.legs()[0]), form_->columns(), form_->total(), factor);
}

su2::Tensor ReducedMatrix::on_bond(const Tensor& factor) const {
  const CouplingPtr side = bond(factor.legs()[0]);
  return from_isometric(side, side, {}, factor);
}

Array ReducedMatrix::for_each_state(const Array& values) const {
  const MatrixSectors sectors(matrices_, as_elements(matrices_, {0}));
  const Leg bond(form_->group(), sectors.bond(sectors.ranks()).fused().sectors());
  Array all = Array::zeros({bond.size()}, values.dtype());
  with_type(values.dtype(), [&]<class T>(T) {
    const T* value = static_cast<const T*>(values.data());
    T* next = static_cast<T*>(all.data());
    for (const auto& [charge, size] : bond.sectors()) {
      for (int64_t i = 0; i < size; ++i)
        next = std::fill_n(next, twice_spin(bond.group(), charge) + 1, *value++);
    }
  });
  return all;
}

su2::Tensor ReducedMatrix::like_original(const Tensor& matrices) const {
  // The signs are their own inverses.
  const Regrouping undo(
      *form_, form_, numbers(form_->order()),
      {factors_.target_weight, MatrixWeight::none, factors_.sign, factors_.turned});
  return su2_tensor(form_, undo(laid_out_as(matrices, form_->structure())), inverse_order(axes_));
}

CouplingPtr ReducedMatrix::bond(const Leg& labels) const {
  return Coupling::of(form_->group(), std::vector{Leg(form_->group(), labels.sectors())});
}

su2::Tensor ReducedMatrix::from_isometric(CouplingPtr rows, CouplingPtr columns,
                                          const Charge& total, const Tensor& matrices) const {
  const auto form = std::make_shared<const CoupledForm>(form_->group(), total, std::move(rows),
                                                        std::move(columns));
  const Regrouping weigh(*form, form, numbers(form->order()),
                         {.source_weight = MatrixWeight::isometric});
  return su2_tensor(form, weigh(laid_out_as(matrices, form->structure())));
}

}  // namespace symtensor::detail
