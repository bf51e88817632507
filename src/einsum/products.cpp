#include "einsum/products.hpp"

#include <algorithm>

#include "support/limits.hpp"
#include "support/message.hpp"
#include "symtensor/einsum.hpp"
#include "tensor/arithmetic.hpp"
#include "tensor/blockwise.hpp"
#include "tensor/graded.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

std::string spell(const std::vector<int>& labels) {
  std::string result;
  for (const int label : labels) {
    if (label < -1) fail("an integer label must be 0 or more, got ", label);
    result += label < 0 ? "..." : "[" + std::to_string(label) + "]";
  }
  return result;
}

std::vector<int> checked_axes(std::vector<int> axes, int order, const char* which) {
  const std::string given = tuple(axes);
  for (int& axis : axes) axis += axis < 0 ? order : 0;
  for (const int axis : axes) {
    if (axis < 0 || axis >= order || std::ranges::count(axes, axis) > 1) {
      fail("tensordot: the axes ", given, " must be different ones of the ", order, " legs of the ",
           which, " tensor");
    }
  }
  return axes;
}

// Other lengths that differ are left to `einsum`, which can tell more about them.
void forbid_stretching(const char* name, const Shape& a, int axis_a, const Shape& b, int axis_b) {
  if ((a[axis_a] == 1) == (b[axis_b] == 1)) return;
  fail(name, ": leg ", axis_a, " of the first tensor has size ", a[axis_a], ", but leg ", axis_b,
       " of the second has size ", b[axis_b]);
}

template <class Spell>
Tensor product(const char* /*name*/, const Tensor& a, const Tensor& b, const Spell& spell) {
  return einsum(spell(), a, b);
}

}  // namespace

std::string subscripts(const std::vector<std::vector<int>>& inputs,
                       const std::optional<std::vector<int>>& output) {
  std::string result;
  for (const auto& labels : inputs) result += (&labels == inputs.data() ? "" : ",") + spell(labels);
  return output ? result + "->" + spell(*output) : result;
}

std::string detail::tensordot_subscripts(const Shape& a, const Shape& b,
                                         const std::vector<int>& axes_a,
                                         const std::vector<int>& axes_b) {
  if (axes_a.size() != axes_b.size()) {
    fail("tensordot: the axes ", tuple(axes_a), " and ", tuple(axes_b), " differ in number");
  }
  const std::vector<int> summed_a = checked_axes(axes_a, count(a), "first");
  const std::vector<int> summed_b = checked_axes(axes_b, count(b), "second");
  std::vector<int> labels_b = numbers(count(b), count(a));
  for (int i = 0; i < count(summed_a); ++i) {
    forbid_stretching("tensordot", a, summed_a[i], b, summed_b[i]);
    labels_b[summed_b[i]] = summed_a[i];
  }
  return subscripts({numbers(count(a)), labels_b});
}

std::string detail::tensordot_subscripts(const Shape& a, const Shape& b, int summed) {
  if (summed < 0 || summed > std::min(count(a), count(b))) {
    fail("tensordot: cannot sum ", summed, " legs of tensors that have ", count(a), " and ",
         count(b));
  }
  return tensordot_subscripts(a, b, numbers(summed, count(a) - summed), numbers(summed));
}

std::string detail::matmul_subscripts(const Shape& a, const Shape& b) {
  if (count(a) == 0 || count(b) == 0) fail("matmul: an operand has no legs; use * for a scalar");
  forbid_stretching("matmul", a, count(a) - 1, b, std::max(count(b) - 2, 0));
  if (count(a) == 1) return count(b) == 1 ? "j,j->" : "j,...jk->...k";
  return count(b) == 1 ? "...ij,j->...i" : "...ij,...jk->...ik";
}

std::string detail::vdot_subscripts(const Shape& a, const Shape& b) {
  if (count(a) != count(b)) {
    fail("vdot: the first tensor has ", count(a), " legs, but the second has ", count(b));
  }
  for (int axis = 0; axis < count(a); ++axis) forbid_stretching("vdot", a, axis, b, axis);
  return subscripts({numbers(count(a)), numbers(count(a))});
}

using Self = Tensor;
#include "einsum/products.ipp"

Scalar vdot(const Tensor& a, const Tensor& b) {
  const std::string all = vdot_subscripts(a.dense_shape(), b.dense_shape());
  if (!a.group().is_fermionic()) return einsum(all, deferred_conj(a), b).item();
  if (a.legs() == b.legs() && a.total() == b.total()) {
    within([] { return "vdot"; },
           [&] {
             require_same_blocks(*structure_of(a), "the first tensor", *structure_of(b),
                                 "the second");
           });
    return overlap(a, b);
  }
  return einsum(all, with_sign(deferred_conj(a), overlap_sign(a.legs())), b).item();
}

}  // namespace symtensor
