// The exponential in a Krylov space, with the error estimate of Saad, SIAM J. Numer. Anal. 29, 209
// (1992).
#include <cmath>

#include "krylov/arnoldi.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "symtensor/matrix_functions.hpp"
#include "tensor/element.hpp"

namespace symtensor {

using namespace detail;

namespace {

struct Propagation {
  /// Of the tensors of the space, in the evolved first one.
  std::vector<Scalar> weights;
  /// The weight that the next tensor would get, over the norm of the others.
  double error;
};

Propagation propagate(const Arnoldi& space, Scalar time) {
  const int n = space.size() + 1;
  std::vector<Scalar> h(int64_t{n} * n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j + 1 < n; ++j) h[i * n + j] = time * space.h(i, j);
  }
  const Array exponential = expm(array(Array(std::move(h), {n, n})), {0}).to_dense();
  Propagation result = {{}, std::abs(exponential.get<Scalar>(n - 1, 0))};
  const bool is_real = time.imag() == 0 && !is_complex(space.dtype());
  double length = 0;
  for (int i = 0; i + 1 < n; ++i) {
    const auto weight = exponential.get<Scalar>(i, 0);
    result.weights.push_back(is_real ? weight.real() : weight);
    length = std::hypot(length, std::abs(weight));
  }
  if (result.error > 0) result.error /= length;
  return result;
}

// A part of the time over which no exponential of the space's matrix can overflow.
double safe_part(const Arnoldi& space, Scalar time) {
  constexpr double largest_exponent = 200;
  double bound = 0;
  for (int j = 0; j < space.size(); ++j) {
    double sum = 0;
    for (int i = 0; i <= j + 1; ++i) sum += std::abs(time * space.h(i, j));
    bound = std::max(bound, sum);
  }
  return bound > largest_exponent && !space.is_invariant() ? largest_exponent / bound : 1;
}

ExpmMultiply evolve(const LinearMap& apply, const Tensor& start, Scalar time,
                    const ExpmMultiplyOptions& options) {
  require_valid(options.tol, options.max_steps, options.basis_size);
  if (!std::isfinite(std::abs(time))) fail("time is ", time);
  ExpmMultiply result = {start.astype(promote(start.dtype(), time)), true};
  for (double left = time == 0.0 ? 0 : 1; left > 0;) {
    const double length = norm(result.state);
    if (length == 0) break;
    Arnoldi space(apply, std::move(result.state));
    double part = left;
    Propagation step;
    // Rounding sets a floor, however short the part.
    const auto is_accurate = [&] {
      return step.error <= std::max(part * tolerance(options.tol, space.dtype()), 0x1p-52);
    };
    do {
      space.extend();
      ++result.steps;
      part = std::min(left, safe_part(space, time));
      step = propagate(space, part * time);
    } while (!is_accurate() && space.size() < options.basis_size &&
             result.steps < options.max_steps);

    if (result.steps == options.max_steps) {
      step = propagate(space, (part = left) * time);
      result.converged = is_accurate();
    }
    while (result.converged && !is_accurate()) step = propagate(space, (part *= 0.8) * time);
    for (Scalar& weight : step.weights) weight *= length;
    result.state = space.combine(step.weights);
    if (!std::isfinite(norm(result.state))) fail("the result overflows ", result.state.dtype());
    result.error += step.error;
    left -= part;
  }
  return result;
}

}  // namespace

ExpmMultiply expm_multiply(const LinearMap& apply, const Tensor& start, Scalar time,
                           const ExpmMultiplyOptions& options) {
  return within([] { return "expm_multiply"; },
                [&] { return evolve(apply, start, time, options); });
}

}  // namespace symtensor
