/// @file
/// Tensors that rotations of spin leave unchanged. Their group has the factor `Group::SU2`, and may
/// have Abelian ones too.
///
/// A sector of a leg is a number of *multiplets* of one spin j. The dense form lists the sectors,
/// then the multiplets, then m from j down to -j. A leg of sign +1 turns with the spin matrices of
/// Condon and Shortley, and one of sign -1 with their conjugates. A tensor is a singlet.
///
/// Each function does what the one of the same name does to an ordinary tensor, so only what
/// differs is said here.
///
///     const st::Leg spin(st::Group(st::Group::SU2), {{1, 1}});
///     const st::su2::Tensor pair = st::su2::random({spin, spin});
///     assert(allclose(pair.transpose(), -1.0 * pair));
#pragma once

#include <concepts>
#include <cstdint>
#include <functional>
#include <iosfwd>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "symtensor/einsum.hpp"
#include "symtensor/krylov.hpp"
#include "symtensor/linalg.hpp"

namespace symtensor {

namespace detail {
struct Arrangement;
class RecouplingExpression;
}  // namespace detail

namespace su2 {

/// It stores one number for each way to couple a multiplet of each leg to a singlet. A value type.
class Tensor {
 public:
  /// The scalar 0.
  Tensor();

  int ndim() const { return static_cast<int>(legs().size()); }
  const std::vector<Leg>& legs() const;
  const Group& group() const;
  /// Its spin is 0.
  const Charge& total() const;
  DType dtype() const { return stored_.dtype(); }
  /// The numbers that are stored.
  std::int64_t size() const { return stored_.size(); }
  std::int64_t nbytes() const { return stored_.nbytes(); }
  /// One for each way to couple a sector of each leg.
  std::int64_t nblocks() const;
  Shape dense_shape() const;

  Array to_dense() const;
  Scalar item() const;
  /// A copy of its coordinates in an orthonormal basis of the tensors with these legs and this
  /// total. That basis may differ in another release.
  Array flat() const;
  /// The tensor with these legs and this total, and other coordinates.
  /// @param values As many as `size()`.
  Tensor from_flat(const Array& values) const;

  /// Another tensor on the same elements.
  Tensor view() const;
  /// A view, for fermions too.
  /// @param axes The old number of each new leg. No axes: all in reverse.
  Tensor transpose(std::vector<int> axes = {}) const;
  Tensor conj() const;
  Tensor copy() const { return astype(dtype()); }
  /// @param dtype The new type.
  Tensor astype(DType dtype) const;

 private:
  friend struct detail::Access;
  Tensor(std::shared_ptr<const detail::Arrangement> form, symtensor::Tensor stored);

  std::shared_ptr<const detail::Arrangement> form_;
  symtensor::Tensor stored_;
};

/// Legs, rule and size; no elements.
std::ostream& operator<<(std::ostream& stream, const Tensor& tensor);

/// @param legs They have a group with SU(2), or are plain.
/// @param total What the Abelian charges add up to, with the spin 0.
/// @param dtype The type of the elements.
Tensor zeros(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64);

/// The stored numbers are uniform in [0, 1).
/// @param legs,total,dtype As for `zeros`.
/// @param seed Without one, each call gives another tensor.
Tensor random(const std::vector<Leg>& legs, const Charge& total = {}, DType dtype = DType::float64,
              std::optional<std::uint64_t> seed = {});

/// Throws, and says by how much, if the array is not invariant.
/// @param dense An axis for each leg.
/// @param legs,total As for `zeros`.
/// @param atol How far an element may lie from that of the nearest invariant tensor, beyond
/// rounding.
Tensor from_dense(const Array& dense, const std::vector<Leg>& legs, const Charge& total = {},
                  double atol = 0.0);

/// The Abelian charges under which the largest element is allowed, with the spin 0.
/// @param dense,legs As for `from_dense`.
Charge infer_total(const Array& dense, const std::vector<Leg>& legs);

/// @param values One for each state of the leg. Those of a multiplet must be equal.
/// @param leg The leg of the rows.
Tensor from_diagonal(const Array& values, const Leg& leg);

/// @param matrix It has the legs `{leg, -leg}`, and the result an element for each state of that.
Array diag(const Tensor& matrix);

/// @param tensor A tensor.
/// @param axis The number of a leg.
/// @param factors One for each of its states. Those of a multiplet must be equal.
Tensor scale(const Tensor& tensor, int axis, const Array& factors);

/// The leg of all multiplets to which several legs couple. Its sectors ascend.
/// @param legs The parts, which are coupled from left to right.
Leg fuse(const std::vector<Leg>& legs);

/// A change of basis by Clebsch-Gordan coefficients, to the leg that `fuse` makes.
/// @param tensor A tensor.
/// @param axes The numbers of the legs.
Tensor fuse(const Tensor& tensor, const std::vector<int>& axes);

/// Refers to a tensor for the length of a call.
class Operand {
 public:
  Operand(const Tensor& tensor) : tensor_(&tensor) {}
  const Tensor& operator*() const { return *tensor_; }
  const Tensor* operator->() const { return tensor_; }

 private:
  const Tensor* tensor_;
};

/// The tensors on a diagonal, between zeros. On a joined leg, each sector has the multiplets of one
/// tensor after those of the other.
/// @param tensors The parts, in braces.
/// @param axes The numbers of the legs to join.
Tensor direct_sum(const std::vector<Operand>& tensors, const std::vector<int>& axes);

/// The optional arguments of `einsum`.
struct EinsumOptions {
  /// If given, receives `alpha * result + beta * out`.
  Tensor* out = nullptr;
  Scalar alpha = 1.0;
  Scalar beta = 0.0;
  Path optimize = {};
};

/// Each index must join a leg to its opposite, or stand once among the operands and in the result.
/// @param subscripts As in NumPy.
/// @param operands The tensors, in braces.
/// @param options Where the result goes, its factors, and the order of contraction.
Tensor einsum(std::string_view subscripts, const std::vector<Operand>& operands,
              const EinsumOptions& options = {});

/// The same, with the operands one after another.
template <std::same_as<Tensor>... Tensors>
Tensor einsum(std::string_view subscripts, const Tensor& first, const Tensors&... others) {
  return einsum(subscripts, std::vector<Operand>{first, others...});
}

/// The flops are those of the matrix products, of which there is one for each coupled charge.
/// @param subscripts,operands,options As for `einsum`.
Explanation explain(std::string_view subscripts, const std::vector<Operand>& operands,
                    const EinsumOptions& options = {});

/// An `einsum` to be called many times, with some operands that stay the same. The zeros of a
/// small real constant are skipped, so an infinity that they would multiply gives no NaN.
class ContractExpression {
 public:
  /// @param subscripts,optimize As for `einsum`.
  /// @param operands Each constant, which is kept, and nothing for each operand of a call.
  ContractExpression(std::string_view subscripts, std::vector<std::optional<Tensor>> operands,
                     Path optimize = {});

  /// It keeps the plan of the last call.
  /// @param operands Those that are not constant, in their order.
  /// @param out,alpha,beta As for `einsum`.
  Tensor operator()(const std::vector<Operand>& operands, Tensor* out = nullptr, Scalar alpha = 1.0,
                    Scalar beta = 0.0) const;

 private:
  std::shared_ptr<detail::RecouplingExpression> expression_;
};

/// The result of `svd`.
struct Svd {
  Tensor U, S, Vh;
  double discarded_weight = 0.0;

  /// Each as often as its multiplet has states.
  Array values() const { return diag(S); }
};

/// The result of `qr`.
struct Qr {
  Tensor Q, R;
};

/// The result of `lq`.
struct Lq {
  Tensor L, Q;
};

/// The result of `eigh`.
struct Eigh {
  Tensor D, V;
  double discarded_weight = 0.0;

  /// Each as often as its multiplet has states.
  Array values() const { return diag(D); }
};

/// It keeps or drops whole multiplets, by their values. `max_rank` and `max_sizes` count
/// multiplets, and sums count each value 2j + 1 times.
/// @param tensor,left,truncation As for an ordinary tensor.
/// @param options The method may not be `randomized`.
Svd svd(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation = {},
        const SvdOptions& options = {});

/// The result of `eigsh`.
struct [[nodiscard]] Eigsh {
  std::vector<double> values;
  std::vector<Tensor> vectors;
  bool converged = false;
  double error = 0.0;
  int steps = 0;
};

/// The result of `expm_multiply`.
struct [[nodiscard]] ExpmMultiply {
  Tensor state;
  bool converged = false;
  double error = 0.0;
  int steps = 0;
};

using LinearMap = std::function<Tensor(const Tensor&)>;

// These differ in nothing. Two tensors must have the same legs and total.

/// @cond
Tensor zeros_like(const Tensor& tensor, std::optional<DType> dtype = {});
Tensor identity(const Leg& leg, DType dtype = DType::float64);
Tensor operator+(const Tensor& a, const Tensor& b);
Tensor operator-(const Tensor& a, const Tensor& b);
Tensor operator-(const Tensor& a);
Tensor operator*(Scalar a, const Tensor& b);
Tensor operator*(const Tensor& a, Scalar b);
Tensor operator/(const Tensor& a, Scalar b);
Tensor& operator+=(Tensor& a, const Tensor& b);
Tensor& operator-=(Tensor& a, const Tensor& b);
Tensor& operator*=(Tensor& a, Scalar b);
Tensor& operator/=(Tensor& a, Scalar b);
void assign(Tensor& target, const Tensor& source);
void add_scaled(Tensor& target, Scalar factor, const Tensor& source);
Tensor real(const Tensor& a);
Tensor imag(const Tensor& a);
double norm(const Tensor& a);
Scalar vdot(const Tensor& a, const Tensor& b);
bool allclose(const Tensor& a, const Tensor& b, double rtol = 1e-5, double atol = 1e-8);
Tensor twist(const Tensor& tensor, const std::vector<int>& axes);
Tensor split(const Tensor& tensor, int axis, const std::vector<Leg>& legs = {});
Tensor tensordot(const Tensor& a, const Tensor& b, const std::vector<int>& axes_a,
                 const std::vector<int>& axes_b);
Tensor tensordot(const Tensor& a, const Tensor& b, int count = 2);
Array svdvals(const Tensor& tensor, const std::vector<int>& left);
Qr qr(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options = {});
Lq lq(const Tensor& tensor, const std::vector<int>& left, const QrOptions& options = {});
Eigh eigh(const Tensor& tensor, const std::vector<int>& left, const Truncation& truncation = {});
Array eigvalsh(const Tensor& tensor, const std::vector<int>& left);
Tensor expm(const Tensor& matrix, const std::vector<int>& left);
Eigsh eigsh(const LinearMap& apply, const Tensor& start, const EigshOptions& options = {});
ExpmMultiply expm_multiply(const LinearMap& apply, const Tensor& start, Scalar time,
                           const ExpmMultiplyOptions& options = {});
/// @endcond

}  // namespace su2
}  // namespace symtensor
