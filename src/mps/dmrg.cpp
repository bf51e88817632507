// DMRG on two sites.
#include <algorithm>
#include <chrono>
#include <cmath>

#include "mps/environments.hpp"
#include "mps/mixer.hpp"
#include "mps/scales.hpp"
#include "mps/schedule.hpp"
#include "symtensor/krylov.hpp"
#include "symtensor/mps_sweeps.hpp"

namespace symtensor::mps {

using namespace detail;

namespace {

// In units of the energy scale of a site. A state is then lifted beyond the whole spectrum.
constexpr double penalty_per_site = 10;
// With more of a lower state than this, the result is not a new one.
constexpr double largest_overlap = 1e-2;

template <class T>
class Sweeper {
 public:
  Sweeper(const MPO& hamiltonian, const MPS& start, const std::vector<MPS>& lower)
      : scales_(hamiltonian),
        sites_(views_of(start.tensors<T>())),
        hamiltonian_(hamiltonian, sites_, sites_) {
    const MPO unit = MPO::from_terms(start.legs(), {{1.0, {}}});
    for (const MPS& state : lower) {
      if (state.total() != start.total()) continue;
      lower_.push_back({state, {unit, state.tensors<T>(), sites_}});
    }
  }

  double energy_scale() const { return scales_.per_site(); }
  MPS state() const { return MPS(views_of(sites_)); }

  SweepOutcome sweep(const SweepSettings& settings) {
    outcome_ = {};
    const int last = count(sites_) - 2;
    if (last < 0) sites_[0] = lowest(0, sites_[0], settings);
    for (int site = 0; site < last; ++site) update(site, true, settings);
    for (int site = last; site >= 0; --site) update(site, false, settings);
    outcome_.energy = vdot(sites_[0], hamiltonian_.apply(0, sites_[0])).real();
    for (const T& other : lower_states_at(0, 1)) {
      outcome_.overlap = std::max(outcome_.overlap, std::abs(vdot(other, sites_[0])));
    }
    return outcome_;
  }

 private:
  struct LowerState {
    MPS state;
    Environments<T> overlap;
  };

  static T joined_sites(const std::vector<T>& tensors, int first, int sites) {
    return sites == 1 ? tensors[first].view()
                      : einsum("asm,mtb->astb", tensors[first], tensors[first + 1]);
  }

  // Their parts within the bonds of the centre.
  std::vector<T> lower_states_at(int first, int sites) {
    std::vector<T> parts;
    parts.reserve(lower_.size());
    for (auto& [state, overlap] : lower_) {
      parts.push_back(
          overlap.apply(first, joined_sites(state.template tensors<T>(), first, sites)));
    }
    return parts;
  }

  T lowest(int first, T start, const SweepSettings& settings) {
    if (settings.noise > 0) {
      const T noise = noise_on<T>(start.legs(), DType::float64, random_.bits());
      add_scaled(start, settings.noise / norm(noise), noise);
    }
    const std::vector<T> lower = lower_states_at(first, start.ndim() - 2);
    const double penalty =
        penalty_per_site * count(sites_) * (energy_scale() > 0 ? energy_scale() : 1);
    const auto apply = [&](const T& x) {
      T image = hamiltonian_.apply(first, x);
      for (const T& other : lower) image = image + penalty * vdot(other, x) * other;
      return image;
    };
    const int steps = settings.krylov_steps + count(lower);
    auto found = eigsh(apply, start, {.tol = 1e-13, .max_steps = steps, .basis_size = steps + 1});
    outcome_.krylov_error = std::max(outcome_.krylov_error, found.error);
    return std::move(found.vectors[0]);
  }

  // The site that the centre leaves behind also holds the states which each channel of the
  // Hamiltonian leads to, so that a coupling to a distant site finds them there.
  TwoSites<T> mixed(int first, bool rightwards, const T& pair, const SweepSettings& settings) {
    std::vector<double> weights =
        rightwards ? scales_.left_norms(first + 1) : scales_.right_norms(first + 1);
    for (double& weight : weights) weight = std::isnormal(weight) ? 1 / weight : 0;
    const T as_one_site = fuse(pair, numbers(2, rightwards ? 2 : 0));
    const T images =
        hamiltonian_.apply_behind(rightwards ? first : first + 1, rightwards, as_one_site, weights);
    const double length = norm(images);
    const Truncation truncation = {
        .max_rank = settings.max_rank,
        .cutoff = std::clamp(settings.cutoff, 1e-14, 1e-5 * settings.mixer),
        .cutoff_mode = CutoffMode::rsum1};
    return split_with_mixer(pair, images, length > 0 ? settings.mixer / length / length : 0,
                            rightwards, truncation);
  }

  void update(int first, bool rightwards, const SweepSettings& settings) {
    const T pair = lowest(first, joined_sites(sites_, first, 2), settings);
    T& behind = sites_[rightwards ? first : first + 1];
    T& centre = sites_[rightwards ? first + 1 : first];
    double discarded = 0;
    if (settings.mixer > 0) {
      auto [left, right] = mixed(first, rightwards, pair, settings);
      sites_[first] = std::move(left);
      sites_[first + 1] = std::move(right);
      discarded = 1 - std::pow(norm(centre), 2);
    } else {
      auto factors = svd(pair, {0, 1}, {.max_rank = settings.max_rank, .cutoff = settings.cutoff},
                         {rightwards ? Absorb::right : Absorb::left, settings.method});
      sites_[first] = std::move(factors.U);
      sites_[first + 1] = std::move(factors.Vh);
      discarded = factors.discarded_weight;
    }
    centre /= norm(centre);
    outcome_.discarded_weight = std::max(outcome_.discarded_weight, discarded);
    if (!rightwards) outcome_.rank = std::max(outcome_.rank, multiplets(behind.legs()[0]));

    const int site = rightwards ? first : first + 1;
    hamiltonian_.pass(site, rightwards, behind, behind);
    for (auto& [state, overlap] : lower_)
      overlap.pass(site, rightwards, state.template tensors<T>()[site], behind);
  }

  OperatorScales scales_;
  // Between sweeps, the centre is the first.
  std::vector<T> sites_;
  Environments<T> hamiltonian_;
  std::vector<LowerState> lower_;
  SweepOutcome outcome_;
  UniformNumbers random_{0};
};

void require_valid_problem(const MPO& hamiltonian, const MPS& start, const DMRGOptions& options) {
  require_truncation(options.max_rank, options.cutoff);
  if (options.tol && !(*options.tol >= 0)) fail("tol must be 0 or more, got ", *options.tol);
  if (options.max_sweeps < 1) fail("max_sweeps must be 1 or more, got ", options.max_sweeps);
  require_evolvable(hamiltonian, start);
  require_hermitian(hamiltonian);
  for (const MPS& state : options.orthogonal_to) {
    within([] { return "orthogonal_to"; }, [&] { require_evolvable(hamiltonian, state); });
  }
}

// A start that led to the lower states says little about the next, and its bonds may lack the
// charges of that one. Sweeps change two sites at a time, and so would settle on a higher level.
MPS first_guess(const MPS& start, const DMRGOptions& options) {
  if (options.orthogonal_to.empty() || !is_stirred(options, start)) return start;
  const MPS noise =
      MPS::random(start.legs(), start.total(), least_first_rank, options.orthogonal_to.size());
  return start.normalized() + 0.5 * noise;
}

template <class T>
DMRGResult sweep_until_settled(const MPO& hamiltonian, const MPS& start,
                               const DMRGOptions& options) {
  Sweeper<T> sweeper(hamiltonian, first_guess(start, options), options.orthogonal_to);
  Schedule schedule(options, start, sweeper.energy_scale());
  std::vector<Sweep> history;
  for (;;) {
    const auto begin = std::chrono::steady_clock::now();
    const SweepSettings settings = schedule.next();
    const SweepOutcome outcome =
        within([] { return "dmrg"; }, [&] { return sweeper.sweep(settings); });
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - begin;
    history.push_back(
        {outcome.energy, outcome.rank, outcome.discarded_weight, settings.mixer, time.count()});
    const bool has_settled = schedule.has_settled_after(outcome);
    const bool is_last = has_settled || count(history) == options.max_sweeps;
    if (!is_last && !options.callback) continue;
    DMRGResult result = {outcome.energy, sweeper.state(),
                         has_settled && outcome.overlap < largest_overlap, history};
    if (options.callback) options.callback(result);
    if (is_last) return result;
  }
}

}  // namespace

DMRGResult dmrg(const MPO& hamiltonian, const MPS& start, const DMRGOptions& options) {
  within([] { return "dmrg"; }, [&] { require_valid_problem(hamiltonian, start, options); });
  return with_kind(start.group(),
                   [&]<class T> { return sweep_until_settled<T>(hamiltonian, start, options); });
}

}  // namespace symtensor::mps
