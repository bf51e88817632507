#pragma once

#include <concepts>
#include <cstdint>
#include <iosfwd>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "symtensor/dtype.hpp"
#include "symtensor/tensor.hpp"

namespace symtensor {

/// How the matrix products of a contraction are done.
enum class Backend : std::uint8_t {
  native,  ///< Aligns while it packs, and makes no copy.
  blas,    ///< Copies to the aligned forms and calls a batched GEMM.
  /// `native`, with three real products for a complex one in place of four. The error of an element
  /// is then bounded by the sum of `(|Re a| + |Im a|) (|Re b| + |Im b|)` over its terms, so a real
  /// or an imaginary part that is far smaller than the other loses digits.
  native_3m,
};

/// An order of contraction as in `numpy.einsum_path`: each entry names positions in the list of
/// operands, which leave the list while their product joins its end.
using Path = std::vector<std::vector<int>>;

/// The optional arguments of `einsum`.
struct EinsumOptions {
  /// If given, receives `alpha * result + beta * out`. It may be one of the operands.
  Tensor* out = nullptr;
  Scalar alpha = 1.0;
  Scalar beta = 0.0;
  Backend backend = Backend::native;
  /// Empty: the order of least symmetric cost.
  Path optimize = {};
};

/// Refers to a tensor for the length of a call, so that `{a, b, c}` copies nothing.
class Operand {
 public:
  Operand(const Tensor& tensor) : tensor_(&tensor) {}
  const Tensor& operator*() const { return *tensor_; }
  const Tensor* operator->() const { return tensor_; }

 private:
  const Tensor* tensor_;
};

/// Equals `numpy.einsum` on the dense forms, or throws `std::invalid_argument` before it writes
/// anything. With `options.out` it returns a view of that tensor.
///
///     st::Tensor sum = st::einsum("ij,jk,kl->il", {m, m, m});
///     st::einsum("ij,jk,kl->il", {m, m, m}, {.out = &sum, .alpha = -1, .beta = 1});
///     assert(st::norm(sum) < 1e-12);
///
/// @param subscripts As in NumPy, such as "ij,jk->ik".
/// @param operands The tensors, in braces.
/// @param options Where the result goes, its factors, the backend and the order of contraction.
Tensor einsum(std::string_view subscripts, const std::vector<Operand>& operands,
              const EinsumOptions& options = {});

/// The same, with the operands one after another.
template <std::same_as<Tensor>... Tensors>
Tensor einsum(std::string_view subscripts, const Tensor& first, const Tensors&... others) {
  return einsum(subscripts, std::vector<Operand>{first, others...});
}

/// The same, for two operands and options.
inline Tensor einsum(std::string_view subscripts, const Tensor& a, const Tensor& b,
                     const EinsumOptions& options) {
  return einsum(subscripts, std::vector<Operand>{a, b}, options);
}

/// Subscripts from integer labels, for NumPy's interleaved form; -1 stands for an ellipsis.
///
///     assert(st::einsum(st::subscripts({{0, 1}, {1, 2, 3}}), m, t).ndim() == 3);
///
/// @param inputs The labels of each operand's legs.
/// @param output Those of the result. By default, the labels that occur once, ascending.
std::string subscripts(const std::vector<std::vector<int>>& inputs,
                       const std::optional<std::vector<int>>& output = {});

/// Sums legs `axes_a` of `a` with legs `axes_b` of `b`; the other legs keep their order.
///
///     assert(st::tensordot(t, t.conj(), {0, 1}, {0, 1}).ndim() == 2);
///
/// @param a,b The tensors.
/// @param axes_a,axes_b The numbers of the legs, pair by pair.
Tensor tensordot(const Tensor& a, const Tensor& b, const std::vector<int>& axes_a,
                 const std::vector<int>& axes_b);

/// Sums the last `count` legs of `a` with the first of `b`.
///
///     assert(st::tensordot(t, t, 1).ndim() == 4);
///
/// @param a,b The tensors.
/// @param count How many pairs of legs to sum.
Tensor tensordot(const Tensor& a, const Tensor& b, int count = 2);

/// As `numpy.matmul`.
///
///     assert(st::allclose(st::matmul(m, st::identity(bond)), m));
///
/// @param a,b The two factors.
Tensor matmul(const Tensor& a, const Tensor& b);

/// The sum of `conj(a) * b` over all elements.
///
///     assert(st::vdot(st::identity(bond), st::identity(bond)) == 7.0);
///
/// @param a,b Tensors with the same legs.
Scalar vdot(const Tensor& a, const Tensor& b);

/// What `einsum` would do. Printable.
struct Explanation {
  /// `count` matrix products of `m x k` by `k x n` elements.
  struct Gemm {
    std::int64_t m = 0, k = 0, n = 0, count = 0;
  };
  struct Step {
    std::string subscripts;
    /// One entry per sector Q; none for a step with one operand.
    std::vector<Gemm> gemms;
    double flops = 0;
    std::int64_t result_bytes = 0;
  };
  /// What falls to one rank if the tensors are distributed, on the ScaLAPACK engine.
  struct Rank {
    double flops = 0;
    /// Exact for the exchanges; an estimate for what `p?gemm` sends itself.
    std::int64_t bytes_sent = 0;
    /// With its shares of operands and result, but without the few MiB that a thread packs.
    std::int64_t peak_bytes = 0;
  };

  std::string subscripts;
  Path path;
  std::vector<Step> steps;
  /// Real operations: a multiply-add counts 2, or 8 if complex.
  double flops = 0;
  /// The cost of the same steps on the dense forms.
  double dense_flops = 0;
  std::int64_t result_bytes = 0;
  /// Peak memory beyond operands and result: intermediates and the engine's buffers.
  std::int64_t workspace_bytes = 0;
  /// What the cache holds for this expression.
  std::int64_t plan_bytes = 0;
  /// Empty unless `explain` was given a number of ranks.
  std::vector<Rank> ranks;
};

/// What `einsum` would do. With `ranks`, it also predicts a distributed run. That needs no MPI.
///
///     const st::Explanation plan = st::explain("ij,jk->ik", {m, m});
///     assert(plan.flops < plan.dense_flops);
///
/// @param subscripts,operands,options As for `einsum`. No element is read.
/// @param ranks A number of MPI ranks.
Explanation explain(std::string_view subscripts, const std::vector<Operand>& operands,
                    const EinsumOptions& options = {}, std::optional<int> ranks = {});

/// The same, with the operands one after another.
template <std::same_as<Tensor>... Tensors>
Explanation explain(std::string_view subscripts, const Tensor& first, const Tensors&... others) {
  return explain(subscripts, std::vector<Operand>{first, others...});
}

std::ostream& operator<<(std::ostream& stream, const Explanation& explanation);

}  // namespace symtensor
