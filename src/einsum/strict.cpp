#include "einsum/strict.hpp"

#include <algorithm>

#include "einsum/request.hpp"
#include "plan/term.hpp"
#include "support/message.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

// Calls `visit(operand, leg)` for the legs with a sign that carry an index.
template <class Visit>
void for_each_signed(const Subscripts& subscripts, std::span<const Operand> operands, int index,
                     const Visit& visit) {
  for (int operand = 0; operand < count(operands); ++operand) {
    const std::vector<Leg>& legs = operands[operand]->legs();
    for (int axis = 0; axis < count(legs); ++axis) {
      if (subscripts.inputs[operand][axis] == index && legs[axis].sign() != 0) {
        visit(operand, legs[axis]);
      }
    }
  }
}

void judge_uncancelled(const Subscripts& subscripts, std::span<const Operand> operands, int index) {
  std::vector<std::string> signs;
  bool has_one_charge = true;
  for_each_signed(subscripts, operands, index, [&](int operand, const Leg& leg) {
    signs.push_back(text(std::showpos, leg.sign(), std::noshowpos, " in operand ", operand));
    has_one_charge = has_one_charge && is_constant(leg, leg.sign());
  });
  if (signs.size() > 1) {
    fail(subscripts.name(index), " is summed, so its signs must be opposite, but they are ",
         joined(signs, " and "), ". Is a conj() missing?");
  }
  if (has_one_charge || (operands.size() == 1 && subscripts.output.empty())) return;
  fail(subscripts.name(index), " carries charges, with sign ", signs[0],
       ", but is summed with nothing that does, which would drop the symmetry. Give a plain "
       "operator its legs with from_dense; to drop the symmetry on purpose, use .tensor");
}

}  // namespace

void require_strict(const Subscripts& subscripts, std::span<const Operand> operands) {
  for (int index = 0; index < count(subscripts.labels); ++index) {
    if (contains(subscripts.output, index)) continue;
    int sum = 0;
    for_each_signed(subscripts, operands, index, [&](int, const Leg& leg) { sum += leg.sign(); });
    if (sum != 0) judge_uncancelled(subscripts, operands, index);
  }
}

void require_strict(std::string_view subscripts, std::span<const Operand> operands) {
  std::vector<int> orders;
  for (const Operand& operand : operands) orders.push_back(operand->ndim());
  within([&] { return call_text("einsum", subscripts); },
         [&] { require_strict(parse_subscripts(subscripts, orders), operands); });
}

void require_same_signs(std::string_view operation, const Tensor& a, const Tensor& b) {
  for (int axis = 0; axis < std::min(a.ndim(), b.ndim()); ++axis) {
    const int first = a.legs()[axis].sign();
    const int second = b.legs()[axis].sign();
    if (first == second) continue;
    fail(
        operation, ": leg ", axis, " has sign ", first, " in the first array, but ", second,
        " in the second. ",
        first * second == 0 ? "Give a plain one its legs with from_dense" : "Is a conj() missing?");
  }
}

}  // namespace symtensor::detail
