// Lanczos with thick restarts: Wu and Simon, SIAM J. Matrix Anal. Appl. 22, 602 (2000).
//
// One Krylov space holds only one vector of a degenerate level. So each further eigenvalue gets a
// space of its own, from a random tensor that is orthogonal to the eigenvectors found before.
#include <algorithm>
#include <cmath>

#include "blas_lapack/lapack.hpp"
#include "blas_lapack/openblas.hpp"
#include "krylov/arnoldi.hpp"
#include "support/message.hpp"
#include "symtensor/algebra.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Smaller is better.
double rank_of(double value, Which which) {
  return which == Which::SA ? value : which == Which::LA ? -value : -std::abs(value);
}

// The eigenpairs of the map's matrix in a Krylov space, the best first.
struct RitzPairs {
  RitzPairs(const Arnoldi& space, Which which) {
    const int n = space.size();
    // It is real even for a complex map: the entries that are not rounding are norms or energies.
    std::vector<double> h(int64_t{n} * n), d(n), v(h.size());
    for (int i = 0; i < n; ++i) {
      for (int j = 0; j <= i; ++j) h[i * n + j] = h[j * n + i] = space.h(i, j).real();
    }
    const Lapack<double> lapack;
    const BlasCallers caller(1);
    const SerialBlas serial;
    lapack.eigh(n, h.data(), d.data(), v.data());
    std::vector<int> order = numbers(n);
    std::ranges::stable_sort(order, {}, [&](int i) { return rank_of(d[i], which); });
    for (const int j : order) {
      values.push_back(d[j]);
      std::vector<Scalar>& vector = vectors.emplace_back();
      for (int i = 0; i < n; ++i) vector.emplace_back(v[i * n + j]);
    }
    largest = std::max(-d.front(), d.back());
  }

  std::vector<double> values;
  std::vector<std::vector<Scalar>> vectors;
  double largest;
};

class Lanczos {
 public:
  struct Pair {
    double value;
    Tensor vector;
    double residual;
    /// Whether the start lay in a small invariant space, which need not hold the best eigenvalue.
    bool is_trapped;
  };

  Lanczos(const LinearMap& apply, const EigshOptions& options) : apply_(apply), options_(options) {}

  Pair best_from(Tensor start, std::span<const Tensor> locked) {
    const int64_t dimension = structure_of(start)->elements() - count(locked);
    Arnoldi space(apply_, std::move(start), locked);
    for (int step = 1;; ++step) {
      space.extend();
      ++steps_;
      RitzPairs ritz(space, options_.which);
      scale_ = std::max({scale_, ritz.largest, space.remainder()});
      const double residual = space.remainder() * std::abs(ritz.vectors[0].back());
      // The first image of a state of energy 0 is all rounding, and shows nothing of the map.
      if (step > 1 || is_converged(residual, space.dtype())) require_hermitian(space);
      if (is_converged(residual, space.dtype()) || step == options_.max_steps) {
        return {ritz.values[0], space.combine(ritz.vectors[0]), residual,
                space.is_invariant() && space.size() < dimension};
      }
      if (space.size() < options_.basis_size) continue;
      ritz.vectors.resize(std::max(options_.basis_size / 3, 1));
      space.restart(ritz.vectors, ritz.values);
    }
  }

  bool is_converged(double residual, DType dtype) const {
    return residual <= tolerance(options_.tol, dtype) * scale_;
  }
  double relative(double residual) const { return residual > 0 ? residual / scale_ : 0; }
  int steps() const { return steps_; }

 private:
  void require_hermitian(const Arnoldi& space) const {
    const int last = space.size() - 1;
    for (int i = 0; i <= last; ++i) {
      const double difference = std::abs(space.h(i, last) - std::conj(space.h(last, i)));
      if (difference <= std::cbrt(epsilon(space.dtype())) * scale_) continue;
      fail("apply is not Hermitian: two of its matrix elements differ by ", difference,
           " from each other's conjugates, with eigenvalues of up to ", scale_);
    }
  }

  const LinearMap& apply_;
  const EigshOptions& options_;
  double scale_ = 0;
  int steps_ = 0;
};

// The same on every run.
Tensor random_like(const Tensor& model, DType dtype, int seed) {
  Tensor result = zeros_like(model, dtype);
  const Scalar mean(0.5, is_complex(dtype) ? 0.5 : 0);
  assign(result, random(model.legs(), model.total(), dtype, seed) - mean);
  return result;
}

Eigsh find_eigenpairs(const LinearMap& apply, const Tensor& start, const EigshOptions& options) {
  require_valid(options.tol, options.max_steps, options.basis_size);
  if (const int64_t most = structure_of(start)->elements(); options.k < 1 || options.k > most) {
    fail("k must be between 1 and ", most, ", the number of allowed elements, but is ", options.k);
  }
  Lanczos lanczos(apply, options);
  std::vector<double> values;
  std::vector<Tensor> vectors;
  double residual = 0;
  for (int n = 0; n < options.k; ++n) {
    Lanczos::Pair pair = lanczos.best_from(
        n == 0 ? start.copy() : random_like(start, vectors.back().dtype(), n), vectors);
    if (n == 0 && pair.is_trapped) {
      Lanczos::Pair other = lanczos.best_from(random_like(start, pair.vector.dtype(), 0), {});
      const double gain = rank_of(pair.value, options.which) - rank_of(other.value, options.which);
      if (gain > 0 && !lanczos.is_converged(gain, other.vector.dtype())) pair = std::move(other);
    }
    values.push_back(pair.value);
    vectors.push_back(std::move(pair.vector));
    residual = std::max(residual, pair.residual);
  }
  Eigsh result = {{},
                  {},
                  lanczos.is_converged(residual, vectors.back().dtype()),
                  lanczos.relative(residual),
                  lanczos.steps()};
  std::vector<int> order = numbers(options.k);
  std::ranges::stable_sort(order, {}, [&](int i) { return values[i]; });
  for (const int i : order) {
    result.values.push_back(values[i]);
    result.vectors.push_back(std::move(vectors[i]));
  }
  return result;
}

}  // namespace

Eigsh eigsh(const LinearMap& apply, const Tensor& start, const EigshOptions& options) {
  return within([] { return "eigsh"; }, [&] { return find_eigenpairs(apply, start, options); });
}

}  // namespace symtensor
