#include <mutex>

#include "einsum/cache.hpp"
#include "einsum/products.hpp"
#include "su2/plan.hpp"
#include "support/message.hpp"

namespace symtensor {

using namespace detail;

namespace {

using RecouplingPlanPtr = std::shared_ptr<const RecouplingPlan>;

RecouplingPlanPtr cached_plan(std::string_view subscripts,
                              const std::vector<su2::Operand>& operands, const Path& path) {
  std::uint64_t hash = std::hash<std::string_view>()(subscripts);
  for (const su2::Operand& operand : operands) hash = mix(hash, arrangement_of(*operand)->hash);
  return cached_item<RecouplingPlan>(
      hash, [&](const RecouplingPlan& known) { return known.serves(subscripts, operands, path); },
      [&] { return std::make_shared<RecouplingPlan>(subscripts, operands, path); });
}

su2::Tensor written_out(su2::Tensor result, const su2::EinsumOptions& options) {
  if (options.out == nullptr && options.beta != 0.0) fail("beta needs out");
  if (options.alpha != 1.0) result = options.alpha * result;
  if (options.out == nullptr) return result;
  const su2::Tensor part = su2_tensor(arrangement_of(*options.out),
                                      matrices_beside(*options.out, "out", result, "the result"));
  assign(*options.out, options.beta == 0.0 ? part.view() : part + options.beta * *options.out);
  return options.out->view();
}

}  // namespace

class detail::RecouplingExpression {
 public:
  RecouplingExpression(std::string_view subscripts,
                       std::vector<std::optional<su2::Tensor>> operands, Path path)
      : subscripts_(subscripts), constants_(std::move(operands)), path_(std::move(path)) {}

  su2::Tensor operator()(const std::vector<su2::Operand>& given, const su2::Tensor* out) {
    const auto open = std::ranges::count_if(constants_, [](const auto& one) { return !one; });
    if (std::ssize(given) != open) fail("it takes ", open, " operands, but got ", given.size());
    std::vector<su2::Operand> operands;
    operands.reserve(constants_.size());
    auto next = given.begin();
    for (const auto& constant : constants_) operands.push_back(constant ? *constant : *next++);
    return plan_for(operands)->run(operands, out);
  }

  const std::string& subscripts() const { return subscripts_; }

 private:
  RecouplingPlanPtr plan_for(const std::vector<su2::Operand>& operands) {
    const std::scoped_lock lock(mutex_);
    if (!plan_ || !plan_->serves(subscripts_, operands, path_)) {
      std::vector<bool> are_constant;
      are_constant.reserve(constants_.size());
      for (const auto& constant : constants_) are_constant.push_back(constant.has_value());
      plan_ = std::make_shared<const RecouplingPlan>(subscripts_, operands, path_, are_constant);
    }
    return plan_;
  }

  std::string subscripts_;
  std::vector<std::optional<su2::Tensor>> constants_;
  Path path_;
  std::mutex mutex_;
  RecouplingPlanPtr plan_;
};

namespace su2 {

Tensor einsum(std::string_view subscripts, const std::vector<Operand>& operands,
              const EinsumOptions& options) {
  return within([&] { return call_text("einsum", subscripts); },
                [&] {
                  const auto plan = cached_plan(subscripts, operands, options.optimize);
                  return written_out(plan->run(operands, options.out), options);
                });
}

Explanation explain(std::string_view subscripts, const std::vector<Operand>& operands,
                    const EinsumOptions& options) {
  return within(
      [&] { return call_text("explain", subscripts); },
      [&] { return cached_plan(subscripts, operands, options.optimize)->explain(operands); });
}

Tensor tensordot(const Tensor& a, const Tensor& b, const std::vector<int>& axes_a,
                 const std::vector<int>& axes_b) {
  return su2::einsum(tensordot_subscripts(a.dense_shape(), b.dense_shape(), axes_a, axes_b), a, b);
}

Tensor tensordot(const Tensor& a, const Tensor& b, int count) {
  return su2::einsum(tensordot_subscripts(a.dense_shape(), b.dense_shape(), count), a, b);
}

ContractExpression::ContractExpression(std::string_view subscripts,
                                       std::vector<std::optional<Tensor>> operands, Path optimize)
    : expression_(std::make_shared<RecouplingExpression>(subscripts, std::move(operands),
                                                         std::move(optimize))) {}

Tensor ContractExpression::operator()(const std::vector<Operand>& operands, Tensor* out,
                                      Scalar alpha, Scalar beta) const {
  return within([&] { return call_text("contract_expression", expression_->subscripts()); },
                [&] { return written_out((*expression_)(operands, out), {out, alpha, beta}); });
}

}  // namespace su2
}  // namespace symtensor
