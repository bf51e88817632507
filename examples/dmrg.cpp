// Two-site DMRG for the open spin-1/2 Heisenberg chain, H = sum of S_i . S_(i+1).
//
// The U(1) charge is twice Sz. No line below looks at a charge: the sectors of each bond come out
// of the SVD, and change from sweep to sweep.
#include <algorithm>
#include <chrono>
#include <cmath>
#include <cstdio>
#include <iostream>
#include <stdexcept>
#include <string>
#include <symtensor/symtensor.hpp>
#include <vector>

namespace st = symtensor;
using st::einsum;
using st::Leg;
using st::Tensor;

namespace {

struct Options {
  int length = 20;
  int bond = 64;
  int sweeps = 20;
  /// Stop once a sweep at the full bond dimension gains less energy than this.
  double tolerance = 1e-9;
};

Leg spin() { return {st::Group(0), {{+1, 1}, {-1, 1}}}; }

// What the Hamiltonian has placed to the left of a bond: nothing yet, an Sz, an S+ or an S- that
// waits for its partner, or a whole term.
enum Channel : std::uint8_t { nothing, sz, finished, raised, lowered, channels };
Leg operator_bond() { return Leg::from_charges(st::Group(0), {0, 0, 0, +2, -2}); }

// W[left bond, spin out, spin in, right bond], the same on every site.
Tensor site_operator() {
  const st::Array w = st::Array::zeros({channels, 2, 2, channels});
  constexpr int up = 0;
  constexpr int down = 1;
  const auto set = [&](int from, int out, int in, int to, double value) {
    w.at<double>(from, out, in, to) = value;
  };
  for (const int s : {up, down}) {
    set(nothing, s, s, nothing, 1);
    set(finished, s, s, finished, 1);
    set(nothing, s, s, sz, 0.5 - s);
    set(sz, s, s, finished, 0.5 - s);
  }
  set(nothing, up, down, raised, 1);
  set(raised, down, up, finished, 0.5);
  set(nothing, down, up, lowered, 1);
  set(lowered, up, down, finished, 0.5);
  return st::from_dense(w, {operator_bond(), spin(), -spin(), -operator_bond()});
}

// The lowest eigenvalue of `apply` in a small Krylov space. `state` goes in as the guess.
template <class Operator>
double lanczos(const Operator& apply, Tensor& state) {
  constexpr int most_steps = 6;
  std::vector<Tensor> basis;
  basis.push_back(state / st::norm(state));
  const st::Array h = st::Array::zeros({most_steps, most_steps});
  int steps = 0;
  while (true) {
    Tensor next = apply(basis[steps]);
    for (int j = steps; j >= 0; --j) {
      const double overlap = st::vdot(basis[j], next).real();
      h.at<double>(j, steps) = h.at<double>(steps, j) = overlap;
      st::add_scaled(next, -overlap, basis[j]);
    }
    const double remainder = st::norm(next);
    if (++steps == most_steps || remainder < 1e-7) break;
    basis.push_back(std::move(next /= remainder));
  }
  const st::Array used(static_cast<const double*>(h.data()), {steps, steps}, h.strides());
  const auto [values, vectors] = st::eigh(st::array(used), {0});
  state *= 0.0;
  for (int j = 0; j < steps; ++j) {
    st::add_scaled(state, vectors.array().get<double>(j, 0), basis[j]);
  }
  return values.array().get<double>(0, 0);
}

class Chain {
 public:
  // Starts from the Neel state.
  explicit Chain(int length) : left_(length), right_(length) {
    const auto bond = [](int site) { return Leg(st::Group(0), {{site % 2, 1}}); };
    for (int i = 0; i < length; ++i) sites_.push_back(st::ones({bond(i), spin(), -bond(i + 1)}));
    left_.front() = st::zeros({-bond(0), -operator_bond(), bond(0)});
    left_.front().block({0, 0, 0}).at<double>(0, int{nothing}, 0) = 1;
    right_.back() = st::zeros({bond(length), operator_bond(), -bond(length)});
    right_.back().block({length % 2, 0, length % 2}).at<double>(0, int{finished}, 0) = 1;
    for (int i = length - 1; i > 1; --i) extend_right(i);
  }

  struct Sweep {
    double energy = 0;
    double discarded_weight = 0;
    std::int64_t bond = 0;
  };

  // From the left end to the right one, and back.
  Sweep sweep(const st::Truncation& truncation) {
    Sweep result;
    const int pairs = static_cast<int>(sites_.size()) - 1;
    for (int i = 0; i + 1 < pairs; ++i) optimize_pair(i, true, truncation, result);
    for (int i = pairs - 1; i >= 0; --i) optimize_pair(i, false, truncation, result);
    return result;
  }

 private:
  // An environment is E[ket, operator, bra], and a site A[left, spin, right].
  void extend_left(int i) {
    const Tensor& a = sites_[i];
    left_[i + 1] = einsum("awx,asb,wSsv,xSy->bvy", {left_[i], a, w_, a.conj()}, in_order_of_4);
  }

  void extend_right(int i) {
    const Tensor& a = sites_[i];
    right_[i - 1] = einsum("bvy,asb,wSsv,xSy->awx", {right_[i], a, w_, a.conj()}, in_order_of_4);
  }

  void optimize_pair(int i, bool moving_right, const st::Truncation& truncation, Sweep& sweep) {
    const auto hamiltonian = [&](const Tensor& psi) {
      return einsum("awx,astb,wSsTtv,bvy->xSTy", {left_[i], psi, ww_, right_[i + 1]},
                    in_order_of_4);
    };
    Tensor pair = einsum("asm,mtb->astb", sites_[i], sites_[i + 1]);
    const double energy = lanczos(hamiltonian, pair);

    auto [U, S, Vh, discarded_weight] = st::svd(pair, {0, 1}, truncation);
    sweep.discarded_weight = std::max(sweep.discarded_weight, discarded_weight);
    sweep.bond = std::max(sweep.bond, S.legs()[0].size());
    // At the ends nothing is truncated, so the last pair has the energy of the state as it is kept.
    sweep.energy = energy;
    if (moving_right) {
      sites_[i] = std::move(U);
      sites_[i + 1] = einsum("am,mtb->atb", S, Vh);
      extend_left(i);
    } else {
      sites_[i] = einsum("asm,mb->asb", U, S);
      sites_[i + 1] = std::move(Vh);
      extend_right(i + 1);
    }
  }

  // Left to right. einsum would find this order itself, but anew for each change of sectors.
  const st::EinsumOptions in_order_of_4 = {.optimize = {{0, 1}, {0, 2}, {0, 1}}};
  const Tensor w_ = site_operator();
  const Tensor ww_ = einsum("wSsu,uTtv->wSsTtv", w_, w_);
  std::vector<Tensor> sites_;
  // All that lies to the left of site i, and to the right of it.
  std::vector<Tensor> left_;
  std::vector<Tensor> right_;
};

Options parse(const std::vector<std::string>& words) {
  Options options;
  for (std::size_t i = 0; i < words.size(); i += 2) {
    const std::string& value = words.at(i + 1);
    if (words[i] == "--length") {
      options.length = std::stoi(value);
    } else if (words[i] == "--bond") {
      options.bond = std::stoi(value);
    } else if (words[i] == "--sweeps") {
      options.sweeps = std::stoi(value);
    } else if (words[i] == "--tolerance") {
      options.tolerance = std::stod(value);
    } else {
      throw std::invalid_argument(words[i]);
    }
  }
  if (options.length < 2 || options.bond < 1) throw std::invalid_argument("too small");
  return options;
}

}  // namespace

int main(int argc, char** argv) {
  Options options;
  try {
    options = parse({argv + 1, argv + argc});
  } catch (const std::logic_error&) {
    std::cerr << "usage: dmrg [--length 20] [--bond 64] [--sweeps 20] [--tolerance 1e-9]\n"
                 "The length must be 2 or more, and the bond dimension 1 or more.\n";
    return 2;
  }

  const auto start = std::chrono::steady_clock::now();
  Chain chain(options.length);
  double previous = 0;
  std::printf("sweep  bond            energy  discarded  seconds\n");
  for (int number = 1, bond = 16; number <= options.sweeps; ++number) {
    // Early sweeps are cheap at a small bond dimension, and leave the later ones little to do.
    bond = std::min(options.bond, bond);
    const Chain::Sweep sweep = chain.sweep({.max_rank = bond, .cutoff = 1e-15});
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::printf("%5d %5d %17.12f %10.1e %8.2f\n", number, static_cast<int>(sweep.bond),
                sweep.energy, sweep.discarded_weight, elapsed.count());
    std::fflush(stdout);
    const double gain = previous - sweep.energy;
    if (bond == options.bond && gain < options.tolerance) break;
    if (number == 1 || gain < 1e3 * options.length * sweep.discarded_weight ||
        gain < options.tolerance)
      bond *= 2;
    previous = sweep.energy;
  }
}
