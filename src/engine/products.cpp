// NumPy's other products, each spelled as an einsum.
#include <algorithm>
#include <numeric>

#include "support/limits.hpp"
#include "support/message.hpp"
#include "symtensor/einsum.hpp"

namespace symtensor {

using namespace detail;

namespace {

std::vector<int> labels_from(int first, int length) {
  std::vector<int> labels(length);
  std::iota(labels.begin(), labels.end(), first);
  return labels;
}

std::string spell(const std::vector<int>& labels) {
  std::string result;
  for (const int label : labels) {
    if (label < -1) fail("an integer label must be 0 or more, got ", label);
    result += label < 0 ? "..." : "[" + std::to_string(label) + "]";
  }
  return result;
}

std::vector<int> checked_axes(std::vector<int> axes, const Tensor& tensor, const char* which) {
  const std::string given = tuple(axes);
  for (int& axis : axes) axis += axis < 0 ? tensor.ndim() : 0;
  for (const int axis : axes) {
    if (axis < 0 || axis >= tensor.ndim() || std::ranges::count(axes, axis) > 1) {
      fail("tensordot: the axes ", given, " must be different ones of the ", tensor.ndim(),
           " legs of the ", which, " tensor");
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

Tensor tensordot(const Tensor& a, const Tensor& b, const std::vector<int>& axes_a,
                 const std::vector<int>& axes_b) {
  if (axes_a.size() != axes_b.size()) {
    fail("tensordot: the axes ", tuple(axes_a), " and ", tuple(axes_b), " differ in number");
  }
  const std::vector<int> summed_a = checked_axes(axes_a, a, "first");
  const std::vector<int> summed_b = checked_axes(axes_b, b, "second");
  std::vector<int> labels_b = labels_from(a.ndim(), b.ndim());
  for (int i = 0; i < count(summed_a); ++i) labels_b[summed_b[i]] = summed_a[i];
  return einsum(subscripts({labels_from(0, a.ndim()), labels_b}), a, b);
}

Tensor tensordot(const Tensor& a, const Tensor& b, int count) {
  if (count < 0 || count > std::min(a.ndim(), b.ndim())) {
    fail("tensordot: cannot sum ", count, " legs of tensors that have ", a.ndim(), " and ",
         b.ndim());
  }
  return tensordot(a, b, labels_from(a.ndim() - count, count), labels_from(0, count));
}

Tensor matmul(const Tensor& a, const Tensor& b) {
  if (a.ndim() == 0 || b.ndim() == 0) fail("matmul: an operand has no legs; use * for a scalar");
  if (a.ndim() == 1) return einsum(b.ndim() == 1 ? "j,j->" : "j,...jk->...k", a, b);
  return einsum(b.ndim() == 1 ? "...ij,j->...i" : "...ij,...jk->...ik", a, b);
}

Scalar vdot(const Tensor& a, const Tensor& b) {
  if (a.ndim() != b.ndim()) {
    fail("vdot: the first tensor has ", a.ndim(), " legs, but the second has ", b.ndim());
  }
  const std::vector<int> labels = labels_from(0, a.ndim());
  return einsum(subscripts({labels, labels}), a.conj(), b).item();
}

}  // namespace symtensor
