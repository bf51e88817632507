// Making a RecouplingPlan: the order of its steps, and the form of each operand and product.
#include <algorithm>
#include <functional>
#include <utility>

#include "plan/order.hpp"
#include "su2/plan.hpp"
#include "su2/sparse_step.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "symmetry/parts.hpp"

namespace symtensor::detail {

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
      live_.push_back({{plan.operands_[n]->form, std::move(indices)}, n});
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
  struct Value : IndexedForm {
    int number;
    /// Its matrices, if it is a constant.
    const Tensor* constant = nullptr;
    /// What leads from the numbered value to this one: products with constants, of which the last
    /// may still be waiting, with the form of its operand.
    std::vector<std::shared_ptr<const SliceProduct>> applied = {};
    std::optional<std::pair<SparseStep, IndexedForm>> waiting = {};
  };

  void find_group() {
    const Value* first = nullptr;
    for (const Value& value : live_) {
      if (value.is_neutral()) continue;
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
      const FormPtr form = standard_form(su2_group_of({leg}), {leg, -leg}, {});
      units.push_back({{form, {other, index}}, -count(plan_.traced_)});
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

  // `indices` are those of the rows and then of the columns. Only an input that acts has factors.
  Input input(const Value& value, const CouplingPtr& rows, const CouplingPtr& columns,
              const IndexList& indices, MatrixWeight acting) {
    const bool has_form =
        value.form->rows() == rows && value.form->columns() == columns && indices == value.indices;
    if (has_form && acting == MatrixWeight::none && !value.waiting)
      return {value.number, value.form};
    const IndexList of_rows(indices.begin(), indices.begin() + count(rows->legs()));
    const FormPtr form =
        has_form ? value.form
                 : std::make_shared<const CoupledForm>(group_, value.total(), rows, columns,
                                                       value.contiguous_with(of_rows));
    RegroupingFactors factors;
    if (acting != MatrixWeight::none) {
      factors = acting_by(*form, acting);
      if (std::exchange(is_negated_, false)) factors.sign.negate();
    }
    const std::vector<int> axes = places_in(value.indices, indices);
    if (!value.waiting)
      return {value.number, form, {}, Regrouping(*value.form, form, axes, factors)};
    const auto& [step, source] = *value.waiting;
    Input result = {value.number, form, value.applied};
    result.constants.push_back(step.pass(source, form, axes, factors));
    return result;
  }

  // If it is waiting, it takes a form with the indices in this order.
  Value completed(const Value& value, const IndexList& indices) {
    if (!value.waiting) return value;
    const auto middle = indices.begin() + (count(indices) + 1) / 2;
    Input done = input(value, value.side(group_, {indices.begin(), middle}, 1),
                       value.side(group_, backwards({middle, indices.end()}), -1), indices,
                       MatrixWeight::none);
    return {{done.form, indices}, value.number, nullptr, std::move(done.constants)};
  }

  std::optional<Value> sparse_product(const Value& tensor, const Value& small, bool is_negated) {
    if (small.constant == nullptr || tensor.constant != nullptr) return {};
    auto step = SparseStep::of(group_, tensor, small, *small.constant, is_negated != is_negated_);
    if (!step) return {};
    is_negated_ = false;
    const Value source = completed(tensor, tensor.indices);
    return Value{
        step->product(), source.number, nullptr, source.applied, {{*std::move(step), source}}};
  }

  // The two change places if the larger then has the summed legs on the side where they belong.
  Value product(const Value& a, const Value& b) {
    if (auto sparse = sparse_product(a, b, false)) return *std::move(sparse);
    if (auto sparse = sparse_product(b, a, a.is_odd() && b.is_odd())) return *std::move(sparse);
    const bool is_a_larger = a.form->structure()->elements() >= b.form->structure()->elements();
    const Value &larger = is_a_larger ? a : b, &smaller = is_a_larger ? b : a;
    const IndexList summed = without(larger.indices, without(larger.indices, smaller.indices));
    if (summed != (is_a_larger ? larger.rows() : larger.columns())) {
      return product(a, b, is_a_larger ? summed : backwards(summed), is_a_larger);
    }
    if (a.is_odd() && b.is_odd()) is_negated_ = !is_negated_;
    return product(b, a, is_a_larger ? backwards(summed) : summed, !is_a_larger);
  }

  // `inner` is in the order of a's columns. The larger operand keeps its fastest leg.
  Value product(const Value& a, const Value& b, const IndexList& inner, bool is_a_larger) {
    const IndexList rows = without(a.indices, inner), columns = without(b.indices, inner);
    const CouplingPtr row_side = a.side(group_, rows, 1),
                      column_side = b.side(group_, backwards(columns), -1);
    const CouplingPtr inner_side =
        is_a_larger ? a.side(group_, backwards(inner), -1) : b.side(group_, backwards(inner), 1);
    using enum MatrixWeight;
    Input left = input(a, row_side, inner_side, followed_by(rows, inner),
                       is_a_larger ? none : acting_by_columns);
    Input right = input(b, inner_side, column_side, followed_by(backwards(inner), columns),
                        is_a_larger ? acting_by_rows : none);
    const Charge total = group_.add(left.form->total(), right.form->total());
    // If both run along an open leg, the larger has its way.
    const bool yields = !is_a_larger && b.contiguous_with(columns) == Contiguous::rows;
    const FormPtr form =
        std::make_shared<const CoupledForm>(group_, total, row_side, column_side,
                                            yields ? Contiguous::columns : a.contiguous_with(rows));
    Value result = {{form, followed_by(rows, columns)},
                    count(plan_.operands_) + count(plan_.steps_)};

    double dense_size = 1;
    for (const Leg& leg : left.form->legs()) dense_size *= static_cast<double>(leg.size());
    for (const Leg& leg : column_side->legs()) dense_size *= static_cast<double>(leg.size());
    const auto spelled = [](const FormPtr& matrices, std::string letters) {
      if (matrices->contiguous() == Contiguous::rows) std::swap(letters[0], letters[1]);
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

}  // namespace symtensor::detail
