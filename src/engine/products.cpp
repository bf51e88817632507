#include "engine/products.hpp"

#include <algorithm>

#include "support/limits.hpp"
#include "support/message.hpp"
#include "symtensor/einsum.hpp"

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

}  // namespace

std::string subscripts(const std::vector<std::vector<int>>& inputs,
                       const std::optional<std::vector<int>>& output) {
  std::string result;
  for (const auto& labels : inputs) result += (&labels == inputs.data() ? "" : ",") + spell(labels);
  return output ? result + "->" + spell(*output) : result;
}

std::string detail::tensordot_subscripts(int order_a, int order_b, const std::vector<int>& axes_a,
                                         const std::vector<int>& axes_b) {
  if (axes_a.size() != axes_b.size()) {
    fail("tensordot: the axes ", tuple(axes_a), " and ", tuple(axes_b), " differ in number");
  }
  const std::vector<int> summed_a = checked_axes(axes_a, order_a, "first");
  const std::vector<int> summed_b = checked_axes(axes_b, order_b, "second");
  std::vector<int> labels_b = numbers(order_b, order_a);
  for (int i = 0; i < count(summed_a); ++i) labels_b[summed_b[i]] = summed_a[i];
  return subscripts({numbers(order_a), labels_b});
}

std::string detail::tensordot_subscripts(int order_a, int order_b, int count) {
  if (count < 0 || count > std::min(order_a, order_b)) {
    fail("tensordot: cannot sum ", count, " legs of tensors that have ", order_a, " and ", order_b);
  }
  return tensordot_subscripts(order_a, order_b, numbers(count, order_a - count), numbers(count));
}

std::string detail::matmul_subscripts(int order_a, int order_b) {
  if (order_a == 0 || order_b == 0) fail("matmul: an operand has no legs; use * for a scalar");
  if (order_a == 1) return order_b == 1 ? "j,j->" : "j,...jk->...k";
  return order_b == 1 ? "...ij,j->...i" : "...ij,...jk->...ik";
}

Tensor tensordot(const Tensor& a, const Tensor& b, const std::vector<int>& axes_a,
                 const std::vector<int>& axes_b) {
  return einsum(tensordot_subscripts(a.ndim(), b.ndim(), axes_a, axes_b), a, b);
}

Tensor tensordot(const Tensor& a, const Tensor& b, int count) {
  return einsum(tensordot_subscripts(a.ndim(), b.ndim(), count), a, b);
}

Tensor matmul(const Tensor& a, const Tensor& b) {
  return einsum(matmul_subscripts(a.ndim(), b.ndim()), a, b);
}

Scalar vdot(const Tensor& a, const Tensor& b) {
  if (a.ndim() != b.ndim()) {
    fail("vdot: the first tensor has ", a.ndim(), " legs, but the second has ", b.ndim());
  }
  const std::vector<int> labels = numbers(a.ndim());
  return einsum(subscripts({labels, labels}), a.conj(), b).item();
}

}  // namespace symtensor
