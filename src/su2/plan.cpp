#include "su2/plan.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "executors/sparse/executor.hpp"
#include "plan/order.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"
#include "tensor/packed.hpp"

namespace symtensor::detail {
namespace {

// Where the items of `part` stand in `whole`.
std::vector<int> places_in(const std::vector<int>& whole, const std::vector<int>& part) {
  std::vector<int> places;
  places.reserve(part.size());
  for (const int item : part)
    places.push_back(static_cast<int>(std::ranges::find(whole, item) - whole.begin()));
  return places;
}

std::vector<int> followed_by(std::vector<int> first, const std::vector<int>& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

std::vector<int> without(std::vector<int> items, const std::vector<int>& others) {
  std::erase_if(items, [&](int item) { return contains(others, item); });
  return items;
}

// Whether few of the elements meet each column. A skipped zero must not hide any other.
bool is_sparse(const std::vector<double>& elements, int64_t columns) {
  constexpr int64_t most_per_column = 8;
  return std::ssize(elements) - std::ranges::count(elements, 0.0) <= most_per_column * columns &&
         std::ranges::all_of(elements, [](double x) { return std::isfinite(x); });
}

std::vector<int> backwards(const std::vector<int>& items) { return {items.rbegin(), items.rend()}; }

}  // namespace

class RecouplingPlan::Builder {
 public:
  Builder(RecouplingPlan& plan, const Operands& operands, const std::vector<bool>& are_constant)
      : plan_(plan) {
    std::vector<int> orders;
    orders.reserve(plan.operands_.size());
    for (const ArrangementPtr& operand : plan.operands_) orders.push_back(count(operand->legs));
    names_ = parse_subscripts(plan.subscripts_, orders);
    for (int n = 0; n < count(orders); ++n) {
      std::vector<int> indices = inverse_order(plan.operands_[n]->axes);
      for (int& index : indices) index = names_.inputs[n][index];
      live_.push_back({n, plan.operands_[n]->form, std::move(indices)});
      if (n < count(are_constant) && are_constant[n])
        live_.back().constant = &matrices_of(*operands[n]);
    }
    find_group();
    for (int index = 0; index < count(names_.labels); ++index) require_valid_index(index);
  }

  void build() {
    Path path = plan_.path_ = chosen_path();
    for (Value& value : live_) value = without_traces(value);
    for (const std::vector<int>& entry : path) {
      poll_interruption();
      const Value first = moved_last(entry[0]);
      if (entry.size() == 1) continue;
      const Value second = moved_last(entry[1] - 1);
      live_.resize(live_.size() - 2);
      live_.push_back(product(first, second));
    }
    const Value result = completed(live_[0], names_.output);
    plan_.last_ = {result.number, result.form, result.applied};
    plan_.result_ =
        std::make_shared<const Arrangement>(result.form, places_in(result.indices, names_.output));
  }

 private:
  // A product with a constant, which waits to learn in which form it is needed.
  struct Waiting {
    FormPtr source, factor, constant;
    /// The source's leg for each of the factor's.
    std::vector<int> axes;
    std::vector<double> elements;
    DType dtype;
  };

  struct Value {
    int number;
    FormPtr form;
    /// In the order of the form's legs.
    std::vector<int> indices;
    /// Its matrices, if it is a constant.
    const Tensor* constant = nullptr;
    /// The products with constants that lead from the numbered value to this one.
    std::vector<std::shared_ptr<const SliceProduct>> applied = {};
    std::optional<Waiting> waiting = {};

    const Leg& leg(int index) const { return form->legs()[places_in(indices, {index})[0]]; }
    bool is_odd() const { return form->group().is_odd(form->total()); }
    std::vector<int> rows() const { return {indices.begin(), indices.begin() + form->row_legs()}; }
    std::vector<int> columns() const { return {indices.begin() + form->row_legs(), indices.end()}; }
  };

  // An operand with plain legs alone fits any group.
  static bool is_neutral(const CoupledForm& form) {
    return std::ranges::all_of(form.legs(), &Leg::is_plain) && form.group().equal(form.total(), {});
  }
  static Charge total_of(const CoupledForm& form) {
    return is_neutral(form) ? Charge() : form.total();
  }

  void find_group() {
    const Value* first = nullptr;
    for (const Value& value : live_) {
      if (is_neutral(*value.form)) continue;
      if (first == nullptr) first = &value;
      if (value.form->group() == first->form->group()) continue;
      fail("operand ", first->number, " has the group ", first->form->group(), ", but operand ",
           value.number, " has ", value.form->group());
    }
    group_ = (first == nullptr ? live_.front() : *first).form->group();
  }

  void require_valid_index(int index) const {
    std::vector<std::pair<std::string, Leg>> uses;
    for (const Value& value : live_) {
      for (int axis = 0; axis < count(value.indices); ++axis) {
        if (value.indices[axis] == index)
          uses.emplace_back(text("operand ", value.number), value.form->legs()[axis]);
      }
    }
    const bool is_open = contains(names_.output, index);
    if (count(uses) != (is_open ? 1 : 2)) {
      fail(names_.name(index),
           is_open ? " is a batch index or a diagonal" : " is not summed over two legs",
           ". With SU(2), an index must join two legs, or stand once among the operands and in the "
           "result. To multiply a leg by a vector, call `scale`");
    }
    if (is_open) return;
    const auto& [owner_a, a] = uses[0];
    const auto& [owner_b, b] = uses[1];
    if (const auto mismatch = leg_mismatch(a, owner_a, b, owner_b))
      fail(names_.name(index), " ", *mismatch);
    if (a.sign() == -b.sign()) return;
    fail(names_.name(index), " has the sign ", a.sign(), " in both ", owner_a, " and ", owner_b,
         ". With SU(2), only a leg and its opposite can be summed");
  }

  // The cost of an order is taken as that for plain legs, with an index for each multiplet.
  Path chosen_path() const {
    if (!plan_.given_path_.empty()) return checked_order(plan_.given_path_, count(live_));
    if (live_.size() < 3) return live_.size() == 1 ? Path() : Path{{0, 1}};
    std::vector<Term> terms;
    for (const Value& value : live_) {
      std::vector<Leg> legs;
      std::vector<int> indices;
      for (const int index : value.indices) {
        if (std::ranges::count(value.indices, index) > 1) continue;
        legs.push_back(Leg::plain(multiplets(value.leg(index))));
        indices.push_back(index);
      }
      terms.push_back({Structure::make(std::move(legs), {}), std::move(indices)});
    }
    return choose_order(terms, names_.output);
  }

  // A trace is a contraction with the identity.
  Value without_traces(Value value) {
    std::vector<Value> units;
    for (int axis = 0; axis < count(value.indices); ++axis) {
      const int index = value.indices[axis];
      if (std::ranges::count(value.indices, index) == 1) continue;
      const int other = value.indices[axis] = count(names_.labels);
      names_.labels.push_back({names_.labels[index].symbol + "'"});
      const Leg& leg = plan_.traced_.emplace_back(value.leg(index));
      units.push_back({-count(plan_.traced_),
                       standard_form(su2_group_of({leg}), {leg, -leg}, {}),
                       {other, index}});
    }
    for (const Value& unit : units) value = product(value, unit);
    return value;
  }

  // It passes the operands that follow it.
  Value moved_last(int place) {
    const auto passed =
        std::count_if(live_.begin() + place + 1, live_.end(), std::mem_fn(&Value::is_odd));
    if (live_[place].is_odd() && passed % 2 != 0) is_negated_ = !is_negated_;
    std::rotate(live_.begin() + place, live_.begin() + place + 1, live_.end());
    return live_.back();
  }

  // Its indices from the slowest to the fastest in memory. Short legs count as the slowest, since
  // loops should run along long ones.
  static std::vector<int> memory_order(const Value& value) {
    std::vector<int> legs = value.form->nesting();
    std::ranges::stable_sort(legs, {}, [&](int leg) {
      constexpr int64_t long_enough = 8;
      return std::min(largest_sector(value.form->legs()[leg]), long_enough);
    });
    for (int& leg : legs) leg = value.indices[leg];
    return legs;
  }

  // The value's own, if it has such rows or columns.
  CouplingPtr side(const Value& value, const std::vector<int>& indices, int sign) const {
    if (value.form->group() == group_) {
      if (sign > 0 && indices == value.rows()) return value.form->rows();
      if (sign < 0 && indices == backwards(value.columns())) return value.form->columns();
    }
    std::vector<int> nesting = memory_order(value);
    std::erase_if(nesting, [&](int index) { return !contains(indices, index); });
    return Coupling::of(
        group_, times(sign, permuted_legs(value.form->legs(), places_in(value.indices, indices))),
        places_in(indices, nesting));
  }

  static bool runs_along(const Value& value, const std::vector<int>& indices) {
    return !indices.empty() && contains(indices, memory_order(value).back());
  }

  FormPtr form_of(const Charge& total, CouplingPtr rows, CouplingPtr columns,
                  bool along_rows) const {
    return std::make_shared<const CoupledForm>(group_, total, std::move(rows), std::move(columns),
                                               along_rows ? Contiguous::rows : Contiguous::columns);
  }

  // `indices` are those of the rows and then of the columns. Only an input that acts has factors.
  Input input(const Value& value, const CouplingPtr& rows, const CouplingPtr& columns,
              const std::vector<int>& indices, MatrixWeight acting) {
    const bool has_form =
        value.form->rows() == rows && value.form->columns() == columns && indices == value.indices;
    if (has_form && acting == MatrixWeight::none && !value.waiting)
      return {value.number, value.form};
    const std::vector<int> of_rows(indices.begin(), indices.begin() + count(rows->legs()));
    const FormPtr form =
        has_form ? value.form
                 : form_of(total_of(*value.form), rows, columns, runs_along(value, of_rows));
    RegroupingFactors factors;
    if (acting != MatrixWeight::none) {
      factors = acting_by(*form, acting);
      if (std::exchange(is_negated_, false)) factors.sign.negate();
    }
    const std::vector<int> axes = places_in(value.indices, indices);
    if (!value.waiting)
      return {value.number, form, {}, Regrouping(*value.form, form, axes, factors)};
    const Waiting& waiting = *value.waiting;
    const auto route = SliceRoute::shared({{*waiting.source, *waiting.factor, waiting.axes, {}},
                                           {*value.form, *form, axes, factors},
                                           waiting.constant,
                                           waiting.elements});
    Input result = {value.number, form, value.applied};
    result.constants.push_back(std::make_shared<const SliceProduct>(
        *waiting.source, SliceForms{waiting.factor, value.form, form}, route, waiting.dtype));
    return result;
  }

  // If it is waiting, it takes a form with the indices in this order.
  Value completed(const Value& value, const std::vector<int>& indices) {
    if (!value.waiting) return value;
    const auto middle = indices.begin() + (count(indices) + 1) / 2;
    Input done =
        input(value, side(value, {indices.begin(), middle}, 1),
              side(value, backwards({middle, indices.end()}), -1), indices, MatrixWeight::none);
    return {value.number, done.form, indices, nullptr, std::move(done.constants)};
  }

  // Nothing if a matrix product would be faster. The two stand in this order.
  std::optional<Value> by_slices(const Value& tensor, const Value& constant, bool is_negated) {
    if (constant.constant == nullptr || tensor.constant != nullptr ||
        is_complex(constant.constant->dtype()) ||
        constant.constant->size() > most_constant_elements) {
      return {};
    }
    const std::vector<int> rows = without(tensor.indices, constant.indices);
    const std::vector<int> inner = without(tensor.indices, rows);
    const std::vector<int> columns = without(constant.indices, inner);
    const CouplingPtr row_side = side(tensor, rows, 1);
    const CouplingPtr inner_side = side(constant, backwards(inner), 1);
    const CouplingPtr column_side = side(constant, backwards(columns), -1);
    if (!SliceProduct::takes_spectators(*row_side)) return {};

    const FormPtr right = form_of(total_of(*constant.form), inner_side, column_side, false);
    RegroupingFactors factors = acting_by(*right, MatrixWeight::acting_by_rows);
    if (is_negated != is_negated_) factors.sign.negate();
    const Regrouping regrouping(*constant.form, right,
                                places_in(constant.indices, followed_by(backwards(inner), columns)),
                                factors);
    std::vector<double> elements =
        regrouping(constant.constant->astype(DType::float64)).flat().to_vector<double>();
    if (!is_sparse(elements, multiplets(column_side->coupled()))) return {};

    is_negated_ = false;
    const Value source = completed(tensor, tensor.indices);
    const FormPtr left = form_of(total_of(*tensor.form), row_side, inner_side, true);
    return Value{
        source.number,
        form_of(group_.add(left->total(), right->total()), row_side, column_side, true),
        followed_by(rows, columns),
        nullptr,
        source.applied,
        Waiting{source.form, left, right, places_in(source.indices, followed_by(rows, inner)),
                std::move(elements), constant.constant->dtype()}};
  }

  // The two change places if the larger then has the summed legs on the side where they belong.
  Value product(const Value& a, const Value& b) {
    if (auto sliced = by_slices(a, b, false)) return *std::move(sliced);
    if (auto sliced = by_slices(b, a, a.is_odd() && b.is_odd())) return *std::move(sliced);
    const bool is_a_larger = a.form->structure()->elements() >= b.form->structure()->elements();
    const Value &larger = is_a_larger ? a : b, &smaller = is_a_larger ? b : a;
    const std::vector<int> summed =
        without(larger.indices, without(larger.indices, smaller.indices));
    if (summed != (is_a_larger ? larger.rows() : larger.columns())) {
      return product(a, b, is_a_larger ? summed : backwards(summed), is_a_larger);
    }
    if (a.is_odd() && b.is_odd()) is_negated_ = !is_negated_;
    return product(b, a, is_a_larger ? backwards(summed) : summed, !is_a_larger);
  }

  // `inner` is in the order of a's columns. The larger operand keeps its fastest leg.
  Value product(const Value& a, const Value& b, const std::vector<int>& inner, bool is_a_larger) {
    const std::vector<int> rows = without(a.indices, inner), columns = without(b.indices, inner);
    const CouplingPtr row_side = side(a, rows, 1), column_side = side(b, backwards(columns), -1);
    const CouplingPtr inner_side =
        is_a_larger ? side(a, backwards(inner), -1) : side(b, backwards(inner), 1);
    using enum MatrixWeight;
    Input left = input(a, row_side, inner_side, followed_by(rows, inner),
                       is_a_larger ? none : acting_by_columns);
    Input right = input(b, inner_side, column_side, followed_by(backwards(inner), columns),
                        is_a_larger ? acting_by_rows : none);
    const Charge total = group_.add(left.form->total(), right.form->total());
    const bool along_rows = runs_along(a, rows) && (is_a_larger || !runs_along(b, columns));
    Value result = {count(plan_.operands_) + count(plan_.steps_),
                    form_of(total, row_side, column_side, along_rows), followed_by(rows, columns)};

    double dense_size = 1;
    for (const Leg& leg : left.form->legs()) dense_size *= static_cast<double>(leg.size());
    for (const Leg& leg : column_side->legs()) dense_size *= static_cast<double>(leg.size());
    const auto spelled = [](const FormPtr& form, std::string letters) {
      if (form->contiguous() == Contiguous::rows) std::swap(letters[0], letters[1]);
      return letters;
    };
    std::string of_matrices =
        spelled(left.form, "ik,") + spelled(right.form, "kj->") + spelled(result.form, "ij");
    plan_.steps_.push_back({{std::move(left), std::move(right)},
                            result.form,
                            names_.spell(a.indices) + "," + names_.spell(b.indices) + "->" +
                                names_.spell(result.indices),
                            std::move(of_matrices),
                            dense_size});
    return result;
  }

  RecouplingPlan& plan_;
  Subscripts names_;
  Group group_;
  std::vector<Value> live_;
  // Whether the next step owes a sign for odd operands that have changed places.
  bool is_negated_ = false;
};

RecouplingPlan::RecouplingPlan(std::string_view subscripts, const Operands& operands, Path path,
                               const std::vector<bool>& are_constant)
    : subscripts_(subscripts), given_path_(std::move(path)) {
  if (operands.empty()) fail("there are no operands");
  for (const su2::Operand& operand : operands) operands_.push_back(arrangement_of(*operand));
  Builder(*this, operands, are_constant).build();
}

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

su2::Tensor RecouplingPlan::run(const Operands& operands) const {
  if (steps_.empty() && last_.constants.empty())
    return su2_tensor(result_, matrices_of(*operands[0]).copy());
  std::vector<Tensor> values;
  for (const su2::Operand& operand : operands) values.push_back(matrices_of(*operand).view());
  const auto matrices = [&](const Input& input) {
    const DType least = real_part(operands[0]->dtype());
    return input.from(input.value >= 0
                          ? std::move(values[input.value])
                          : matrices_of(su2::identity(traced_[-1 - input.value], least)).view());
  };
  for (const Step& step : steps_) {
    const Tensor a = matrices(step.inputs[0]), b = matrices(step.inputs[1]);
    Tensor product =
        new_tensor(step.product->structure(), symtensor::promote(a.dtype(), b.dtype()));
    einsum(step.matrix_subscripts, a, b, {.out = &product});
    values.push_back(std::move(product));
  }
  return su2_tensor(result_, matrices(last_));
}

Explanation RecouplingPlan::explain(const Operands& operands) const {
  DType dtype = DType::float32;
  for (const su2::Operand& operand : operands) dtype = symtensor::promote(dtype, operand->dtype());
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
