// Elementwise work. Tensors that allow the same blocks are spread alike, so it is all local.
#include "symtensor/algebra.hpp"

#include <cmath>

#include "distributed/spread.hpp"
#include "tensor/blockwise.hpp"

namespace symtensor {

using namespace detail;

namespace {

using Distributed = DistributedTensor;

// A call in which all ranks have agreed on the tensors and the numbers.
Collective begin(const char* name, const DistributedOperands& tensors,
                 std::initializer_list<Scalar> numbers = {}) {
  Collective call = call_on(name, tensors);
  for (const Scalar number : numbers) call.note(number);
  call.run([&] {
    require_same_blocks(*spread_of(tensors.front()).structure(), "the first tensor",
                        *spread_of(tensors.back()).structure(), "the second");
  });
  return call;
}

Collective begin_pair(const char* name, const Distributed& a, const Distributed& b) {
  return begin(name, {a, b});
}
Collective begin_pair(const char* name, const Distributed& a, Scalar b) {
  return begin(name, {a}, {b});
}

// A tensor like `model` whose share is what `work` returns.
Distributed from_shares(Collective call, const Distributed& model, FunctionRef<Tensor()> work,
                        const StructurePtr& structure = nullptr) {
  std::optional<Distributed> result;
  call.run([&] {
    result = DistributedAccess::make(call, structure ? structure : spread_of(model).structure(),
                                     model.engine(), work());
  });
  return std::move(*result);
}

// This rank's part of one side of an operation.
Tensor side(const Distributed& tensor) { return local_of(tensor); }
Scalar side(Scalar number) { return number; }

template <class Other, class Operation>
Distributed evaluate(const char* name, const Distributed& a, const Other& b, Operation operation) {
  return from_shares(begin_pair(name, a, b), a, [&] { return operation(side(a), side(b)); });
}

template <class Other, class Operation>
Distributed& update(const char* name, Distributed& a, const Other& b, Operation operation) {
  Tensor share = side(a);
  begin_pair(name, a, b).run([&] { operation(share, side(b)); });
  return a;
}

constexpr auto add_to = [](Tensor& a, const auto& b) { a += b; };
constexpr auto subtract_from = [](Tensor& a, const auto& b) { a -= b; };
constexpr auto multiply_by = [](Tensor& a, const auto& b) { a *= b; };
constexpr auto divide_by = [](Tensor& a, const auto& b) { a /= b; };

Scalar summed(Collective call, FunctionRef<Scalar()> work) {
  Scalar sum;
  call.run([&] { sum = work(); });
  MPI_Allreduce(MPI_IN_PLACE, &sum, 2, MPI_DOUBLE, MPI_SUM, call.comm());
  return sum;
}

}  // namespace

Distributed operator+(const Distributed& a, const Distributed& b) {
  return evaluate("add", a, b, std::plus());
}
Distributed operator-(const Distributed& a, const Distributed& b) {
  return evaluate("subtract", a, b, std::minus());
}
Distributed operator*(const Distributed& a, const Distributed& b) {
  return evaluate("multiply", a, b, std::multiplies());
}
Distributed operator/(const Distributed& a, const Distributed& b) {
  return evaluate("divide", a, b, std::divides());
}

Distributed operator+(const Distributed& a, Scalar b) { return evaluate("add", a, b, std::plus()); }
Distributed operator-(const Distributed& a, Scalar b) {
  return evaluate("subtract", a, b, std::minus());
}
Distributed operator*(const Distributed& a, Scalar b) {
  return evaluate("multiply", a, b, std::multiplies());
}
Distributed operator/(const Distributed& a, Scalar b) {
  return evaluate("divide", a, b, std::divides());
}

Distributed operator+(Scalar a, const Distributed& b) { return b + a; }
Distributed operator*(Scalar a, const Distributed& b) { return b * a; }
Distributed operator-(Scalar a, const Distributed& b) {
  return from_shares(begin_pair("subtract from a number", b, a), b, [&] { return a - side(b); });
}
Distributed operator/(Scalar a, const Distributed& b) {
  return from_shares(begin_pair("divide a number", b, a), b, [&] { return a / side(b); });
}
Distributed operator-(const Distributed& a) { return a * -1.0; }

Distributed& operator+=(Distributed& a, const Distributed& b) { return update("+=", a, b, add_to); }
Distributed& operator-=(Distributed& a, const Distributed& b) {
  return update("-=", a, b, subtract_from);
}
Distributed& operator*=(Distributed& a, const Distributed& b) {
  return update("*=", a, b, multiply_by);
}
Distributed& operator/=(Distributed& a, const Distributed& b) {
  return update("/=", a, b, divide_by);
}

Distributed& operator+=(Distributed& a, Scalar b) { return update("+=", a, b, add_to); }
Distributed& operator-=(Distributed& a, Scalar b) { return update("-=", a, b, subtract_from); }
Distributed& operator*=(Distributed& a, Scalar b) { return update("*=", a, b, multiply_by); }
Distributed& operator/=(Distributed& a, Scalar b) { return update("/=", a, b, divide_by); }

void assign(Distributed& target, const Distributed& source) {
  update("assign", target, source, [](Tensor& to, const Tensor& from) { assign(to, from); });
}

void add_scaled(Distributed& target, Scalar factor, const Distributed& source) {
  Tensor share = side(target);
  begin("add_scaled", {target, source}, {factor}).run([&] {
    add_scaled(share, factor, side(source));
  });
}

Distributed real(const Distributed& a) {
  return from_shares(begin("real", {a}), a, [&] { return real(side(a)); });
}

Distributed imag(const Distributed& a) {
  return from_shares(begin("imag", {a}), a, [&] { return imag(side(a)); });
}

Distributed Distributed::conj() const {
  return from_shares(
      begin("conj", {*this}), *this, [&] { return local_.conj(); },
      spread_->structure()->negated());
}

Distributed Distributed::astype(DType dtype) const {
  return from_shares(begin_pair("astype", *this, static_cast<double>(dtype)), *this,
                     [&] { return local_.astype(dtype); });
}

double norm(const Distributed& a) {
  return std::sqrt(summed(begin("norm", {a}), [&] { return std::pow(norm(side(a)), 2); }).real());
}

Scalar vdot(const Distributed& a, const Distributed& b) {
  const Structure& x = *spread_of(a).structure();
  const Structure& y = *spread_of(b).structure();
  Collective call = call_on("vdot", {a, b});
  call.agree();
  // Tensors with different rules have a product too, as in one process.
  if (x.legs() != y.legs() || !x.rule().is_equivalent(y.rule())) {
    return einsum(subscripts({numbers(a.ndim()), numbers(a.ndim())}), a.conj(), b).item();
  }
  return summed(call, [&] { return vdot(side(a), side(b)); });
}

bool allclose(const Distributed& a, const Distributed& b, double rtol, double atol) {
  return summed(begin("allclose", {a, b}, {rtol, atol}),
                [&] { return allclose(side(a), side(b), rtol, atol) ? 0.0 : 1.0; }) == 0.0;
}

}  // namespace symtensor
