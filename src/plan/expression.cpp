#include "plan/expression.hpp"

#include <algorithm>

#include "plan/inference.hpp"
#include "plan/network.hpp"
#include "plan/order.hpp"
#include "plan/signs.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"
#include "tensor/blockwise.hpp"

namespace symtensor::detail {
namespace {

// Operands in the paper's form give a result in that form, whose `array()` is a view.
Origin origin_of_result(const std::vector<Term>& terms) {
  for (const Origin origin : {Origin::legs, Origin::factor_of_papers_form}) {
    const auto has_it = [&](const Term& term) {
      return term.has_rule() && term.structure->origin() == origin;
    };
    if (std::ranges::any_of(terms, has_it)) return origin;
  }
  return Origin::papers_form;
}

// A leg of sign 0 takes no part in the rule, so `out` may have a plain one in its place.
StructurePtr with_plain_legs_of(const StructurePtr& result, const Structure& out) {
  std::vector<Leg> legs = result->legs();
  for (int leg = 0; leg < std::min(count(legs), out.order()); ++leg) {
    if (legs[leg].sign() == 0 && out.legs()[leg].is_plain()) legs[leg] = without_charges(legs[leg]);
  }
  if (legs == result->legs()) return result;
  const bool plain = std::ranges::all_of(legs, &Leg::is_plain);
  return Structure::make(std::move(legs), plain ? Charge() : result->rule().total());
}

void require_fit(const Subscripts& subscripts, const Structure& result, const Structure& out) {
  for (int leg = 0; leg < result.order() && result.order() == out.order(); ++leg) {
    if (const auto mismatch =
            leg_mismatch(result.legs()[leg], "the result", out.legs()[leg], "out")) {
      fail(subscripts.name(subscripts.output[leg]), " ", *mismatch);
    }
  }
  require_same_blocks(result, "the result", out, "out");
}

class Builder {
 public:
  Builder(std::vector<Term> terms, const std::vector<int>& output)
      : live_(std::move(terms)),
        values_(numbers(count(live_))),
        next_value_(count(live_)),
        output_(output),
        origin_(origin_of_result(live_)) {}

  const std::vector<Term>& terms() const { return live_; }

  // Takes the diagonals of each operand, and sums the indices that no other has.
  void simplify_operands() {
    for (int i = 0; i < count(live_); ++i) {
      std::vector<int> kept = indices_of(std::span(&live_[i], 1));
      std::erase_if(kept, [&](int index) {
        return !contains(output_, index) &&
               std::ranges::count_if(live_, [&](const Term& term) { return term.has(index); }) == 1;
      });
      if (kept == live_[i].indices) continue;
      const Term result = {infer_result({&live_[i], 1}, kept, Origin::legs), kept};
      steps_.push_back({{values_[i]}, {live_[i]}, result});
      live_[i] = result;
      values_[i] = next_value_++;
    }
  }

  // Takes the terms at ascending `positions`, and puts their product, or the one, at the end.
  void contract(const std::vector<int>& positions, bool last) {
    Step step;
    for (int taken = 0; taken < count(positions); ++taken) {
      const int at = positions[taken] - taken;
      negated_ = negated_ != passes_odd_terms(live_, at, step.inputs);
      step.values.push_back(values_[at]);
      step.inputs.push_back(std::move(live_[at]));
      values_.erase(values_.begin() + at);
      live_.erase(live_.begin() + at);
    }
    if (last) {
      step.result = {infer_result(step.inputs, output_, origin_), output_, negated_};
    } else if (positions.size() == 1) {
      live_.push_back(step.inputs[0]);
      values_.push_back(step.values[0]);
      return;
    } else {
      std::vector<const Term*> others;
      others.reserve(live_.size());
      for (const Term& term : live_) others.push_back(&term);
      step.result = intermediate(step.inputs[0], step.inputs[1], others, output_);
    }
    live_.push_back(step.result);
    values_.push_back(next_value_++);
    steps_.push_back(std::move(step));
  }

  std::vector<Step> steps() && { return std::move(steps_); }

 private:
  std::vector<Term> live_;
  std::vector<int> values_;
  int next_value_;
  const std::vector<int>& output_;
  Origin origin_;
  bool negated_ = false;
  std::vector<Step> steps_;
};

}  // namespace

Expression plan_expression(std::string_view subscripts, std::span<const StructurePtr> operands,
                           const StructurePtr& out, const Path& path) {
  std::vector<int> orders;
  orders.reserve(operands.size());
  for (const StructurePtr& operand : operands) orders.push_back(operand->order());
  Expression expression = {parse_subscripts(subscripts, orders), {}, {}};
  const std::vector<int>& output = expression.subscripts.output;
  Builder builder(connect(expression.subscripts, operands), output);

  if (!path.empty()) expression.path = checked_order(path, count(operands));
  if (operands.size() == 1) {
    expression.path = {{0}};
  } else {
    builder.simplify_operands();
    if (path.empty()) expression.path = choose_order(builder.terms(), output);
    while (expression.path.back().size() == 1) expression.path.pop_back();
  }
  for (const auto& entry : expression.path) {
    builder.contract(entry, &entry == &expression.path.back());
  }
  expression.steps = std::move(builder).steps();

  if (out) {
    StructurePtr& result = expression.steps.back().result.structure;
    require_fit(expression.subscripts, *with_plain_legs_of(result, *out), *out);
    result = out;
  }
  return expression;
}

}  // namespace symtensor::detail
