#include "su2/plan.hpp"

#include <algorithm>

#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

DType common_dtype(const RecouplingPlan::Operands& operands, DType least = DType::float32) {
  for (const su2::Operand& operand : operands) least = symtensor::promote(least, operand->dtype());
  return least;
}

}  // namespace

bool RecouplingPlan::serves(std::string_view subscripts, const Operands& operands,
                            const Path& path) const {
  const auto same = [](const ArrangementPtr& known, const su2::Operand& operand) {
    return *known == *arrangement_of(*operand);
  };
  return subscripts == subscripts_ && path == given_path_ &&
         std::ranges::equal(operands_, operands, same);
}

Tensor RecouplingPlan::Input::from(Tensor matrices) const {
  for (const auto& product : constants) matrices = (*product)(matrices);
  return regrouping ? (*regrouping)(matrices) : std::move(matrices);
}

int64_t RecouplingPlan::Input::bytes() const {
  int64_t sum = regrouping ? regrouping->bytes() : form->bytes();
  for (const auto& product : constants) sum += product->bytes();
  return sum;
}

su2::Tensor RecouplingPlan::run(const Operands& operands, const su2::Tensor* out) const {
  const DType precision =
      real_part(common_dtype(operands, out != nullptr ? out->dtype() : DType::float32));
  std::vector<Tensor> values;
  for (const su2::Operand& operand : operands) values.push_back(matrices_of(*operand).view());
  const auto matrices = [&](const Input& input) {
    if (input.value < 0)
      return input.from(matrices_of(su2::identity(traced_[-1 - input.value], precision)).view());
    Tensor& value = values[input.value];
    value = as_precise_as(precision, value);
    return input.from(std::move(value));
  };
  for (const Step& step : steps_) {
    const Tensor a = matrices(step.inputs[0]), b = matrices(step.inputs[1]);
    Tensor product =
        new_tensor(step.product->structure(), symtensor::promote(a.dtype(), b.dtype()));
    einsum(step.matrix_subscripts, a, b, {.out = &product});
    values.push_back(std::move(product));
  }
  const bool is_a_view = steps_.empty() && last_.constants.empty();
  return su2_tensor(result_, is_a_view ? matrices(last_).copy() : matrices(last_));
}

Explanation RecouplingPlan::explain(const Operands& operands) const {
  const DType dtype = common_dtype(operands);
  const auto bytes_in = [&](const FormPtr& form) {
    return form->structure()->stored() * itemsize(dtype);
  };
  Explanation whole;
  whole.subscripts = subscripts_;
  whole.path = path_;
  whole.plan_bytes = bytes();
  whole.result_bytes = bytes_in(result_->form);
  int64_t live = 0;
  for (const Step& step : steps_) {
    const FormPtr &a = step.inputs[0].form, &b = step.inputs[1].form;
    const Explanation products = symtensor::explain(
        step.matrix_subscripts, outline(a->structure(), dtype), outline(b->structure(), dtype));
    whole.steps.push_back(
        {step.subscripts, products.steps.back().gemms, products.flops, bytes_in(step.product)});
    whole.flops += products.flops;
    whole.dense_flops += step.dense_size * (is_complex(dtype) ? 8 : 2);
    const int64_t copies = bytes_in(a) + bytes_in(b);
    whole.workspace_bytes = std::max(
        whole.workspace_bytes, live + copies + bytes_in(step.product) + products.workspace_bytes);
    live += bytes_in(step.product);
    for (const Input& input : step.inputs) {
      if (const int earlier = input.value - count(operands_); earlier >= 0)
        live -= bytes_in(steps_[earlier].product);
    }
  }
  return whole;
}

int64_t RecouplingPlan::bytes() const {
  int64_t sum = last_.bytes();
  for (const Step& step : steps_) {
    for (const Input& input : step.inputs) sum += input.bytes();
  }
  return sum;
}

}  // namespace symtensor::detail
