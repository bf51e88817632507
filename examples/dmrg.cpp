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
  /// Stop once half a sweep at the full bond dimension gains less energy than this.
  double tolerance = 1e-9;
};

Leg spin() { return {st::Group(0), {{+1, 1}, {-1, 1}}}; }

// W[left bond, right bond, spin out, spin in], the same on every site. A bond's index says what the
// Hamiltonian has placed to its left: nothing yet, an operator that waits for its partner, or a
// whole term. `grid` works out their charges.
Tensor site_operator() {
  const Tensor one = st::identity(spin());
  const Tensor sz = st::from_diagonal(st::Array(std::vector{0.5, -0.5}, {2}), spin());
  Tensor up = st::zeros({spin(), -spin()}, +2);
  st::set_element(up, {0, 1}, std::sqrt(0.5));
  const Tensor down = up.conj().transpose();
  return st::grid({{one, up, down, sz, {}},
                   {{}, {}, {}, {}, down},
                   {{}, {}, {}, {}, up},
                   {{}, {}, {}, {}, sz},
                   {{}, {}, {}, {}, one}});
}

class Chain {
 public:
  // Starts from the Neel state.
  explicit Chain(int length) : left_(length), right_(length) {
    const auto bond = [](int site) { return Leg(st::Group(0), {{site % 2, 1}}); };
    for (int i = 0; i < length; ++i) sites_.push_back(st::ones({bond(i), spin(), -bond(i + 1)}));
    left_.front() = st::zeros({-bond(0), -w_.legs()[0], bond(0)});
    st::set_element(left_.front(), {0, 0, 0}, 1);
    right_.back() = st::zeros({bond(length), -w_.legs()[1], -bond(length)});
    st::set_element(right_.back(), {0, -1, 0}, 1);
    for (int i = length - 1; i > 1; --i) extend_right(i);
  }

  struct Sweep {
    double energy = 0;
    double discarded_weight = 0;
    std::int64_t bond = 0;
  };

  // From one end to the other.
  Sweep sweep(bool moving_right, const st::Truncation& truncation) {
    Sweep result;
    const int pairs = static_cast<int>(sites_.size()) - 1;
    for (int i = 0; i < pairs; ++i) {
      optimize_pair(moving_right ? i : pairs - 1 - i, moving_right, truncation, result);
    }
    return result;
  }

 private:
  // An environment is E[ket, operator, bra], and a site A[left, spin, right].
  void extend_left(int i) {
    const Tensor& a = sites_[i];
    left_[i + 1] = einsum("awx,asb,wvSs,xSy->bvy", {left_[i], a, w_, a.conj()}, in_order_of_4);
  }

  void extend_right(int i) {
    const Tensor& a = sites_[i];
    right_[i - 1] = einsum("bvy,asb,wvSs,xSy->awx", {right_[i], a, w_, a.conj()}, in_order_of_4);
  }

  void optimize_pair(int i, bool moving_right, const st::Truncation& truncation, Sweep& sweep) {
    const auto hamiltonian = [&](const Tensor& psi) {
      return einsum("awx,astb,wSsTtv,bvy->xSTy", {left_[i], psi, ww_, right_[i + 1]},
                    in_order_of_4);
    };
    // A few steps are enough, since the next sweep comes back here.
    const st::Eigsh ground =
        st::eigsh(hamiltonian, einsum("asm,mtb->astb", sites_[i], sites_[i + 1]),
                  {.tol = 2e-8, .max_steps = 6});

    auto [U, S, Vh, discarded_weight] =
        st::svd(ground.vectors[0], {0, 1}, truncation,
                {.absorb = moving_right ? st::Absorb::right : st::Absorb::left});
    sweep.discarded_weight = std::max(sweep.discarded_weight, discarded_weight);
    sweep.bond = std::max(sweep.bond, S.legs()[0].size());
    // At the ends nothing is truncated, so the last pair has the energy of the state as it is kept.
    sweep.energy = ground.values[0];
    sites_[i] = std::move(U);
    sites_[i + 1] = std::move(Vh);
    if (moving_right) {
      extend_left(i);
    } else {
      extend_right(i + 1);
    }
  }

  // Left to right. einsum would find this order itself, but anew for each change of sectors.
  const st::EinsumOptions in_order_of_4 = {.optimize = {{0, 1}, {0, 2}, {0, 1}}};
  const Tensor w_ = site_operator();
  const Tensor ww_ = einsum("wuSs,uvTt->wSsTtv", w_, w_);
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
  // A sweep goes there and back, and each half gets a line.
  for (int half = 1, bond = 16; half <= 2 * options.sweeps; ++half) {
    // Early sweeps are cheap at a small bond dimension, and leave the later ones little to do.
    bond = std::min(options.bond, bond);
    const Chain::Sweep sweep = chain.sweep(half % 2 == 1, {.max_rank = bond, .cutoff = 1e-15});
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    std::printf("%5.1f %5d %17.12f %10.1e %8.2f\n", half / 2.0, static_cast<int>(sweep.bond),
                sweep.energy, sweep.discarded_weight, elapsed.count());
    std::fflush(stdout);
    const double gain = previous - sweep.energy;
    if (bond == options.bond && gain < options.tolerance) break;
    if (half == 1 || gain < 1e3 * options.length * sweep.discarded_weight ||
        gain < options.tolerance)
      bond *= 2;
    previous = sweep.energy;
  }
}
