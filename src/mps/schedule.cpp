#include "mps/schedule.hpp"

#include <algorithm>
#include <cmath>

namespace symtensor::detail {
namespace {

constexpr int64_t unlimited_rank = int64_t{1} << 30;
// A few are enough as a rule, since the next sweep comes back to each bond.
constexpr int first_krylov_steps = 4, most_krylov_steps = 32;
constexpr int noisy_sweeps = 2;
constexpr int most_mixing_sweeps_at_full_rank = 12;

int64_t first_rank(const mps::MPS& start) {
  int64_t first = least_first_rank;
  for (const int64_t rank : start.ranks()) first = std::max(first, rank);
  return first;
}

}  // namespace

bool is_stirred(const mps::DMRGOptions& options, const mps::MPS& start) {
  return options.mixer && first_rank(start) == least_first_rank;
}

Schedule::Schedule(const mps::DMRGOptions& options, const mps::MPS& start, double energy_scale)
    : options_(options),
      sites_(start.size()),
      energy_scale_(energy_scale),
      full_rank_(std::min(options.max_rank.value_or(unlimited_rank), unlimited_rank)),
      is_mixing_(options.mixer),
      is_stirred_(is_stirred(options, start)),
      krylov_steps_(first_krylov_steps) {
  const int64_t first = first_rank(start);
  while (ceil_div(full_rank_, int64_t{2} << halvings_) >= first) ++halvings_;
  if (first == least_first_rank) last_.discarded_weight = 1;
}

// It then disturbs no more than the truncation does.
double Schedule::mixer() const {
  return is_mixing_ ? std::clamp(last_.discarded_weight, 1e-8, 1e-3) : 0;
}

double Schedule::tolerance(const SweepOutcome& outcome) const {
  const double rounding = 1e-14 * std::abs(outcome.energy);
  const double usual = energy_scale_ * std::max(1e-10, 0.1 * outcome.discarded_weight);
  return options_.tol.value_or(std::max(usual, rounding));
}

SweepSettings Schedule::next() {
  // However few sweeps are allowed, the last has the full rank and no mixer.
  const int later_sweeps = options_.max_sweeps - ++sweeps_;
  if (options_.max_rank) halvings_ = std::min(halvings_, later_sweeps);
  if (later_sweeps == 0 && sweeps_ > 1) is_mixing_ = false;
  ++sweeps_at_rank_;
  // The Gram matrix is quicker, but cannot tell weights below 1e-15 apart.
  const bool is_coarse = std::max(options_.cutoff, last_.discarded_weight) > 1e-13;
  const SvdMethod method = is_coarse ? SvdMethod::gram : SvdMethod::direct;
  // The Hamiltonian may conserve more than the charges do. Noise lets the state leave such a
  // sector.
  if (is_stirred_ && is_mixing_ && sweeps_ <= noisy_sweeps) {
    return {rank(), options_.cutoff, mixer(), 0.1, 2 * krylov_steps_, method};
  }
  return {rank(), options_.cutoff, mixer(), 0, krylov_steps_, method};
}

bool Schedule::has_settled_after(const SweepOutcome& outcome) {
  const double gain = std::abs(last_.energy - outcome.energy);
  const double disturbance = std::max(tolerance(outcome), mixer() * sites_ * energy_scale_);
  bool has_settled = false;
  if (halvings_ > 0) {
    const bool is_binding = outcome.rank >= rank();
    const bool has_stopped_growing = !is_binding && outcome.rank <= last_.rank;
    if (has_stopped_growing || (is_binding && (halvings_ == 1 || sweeps_at_rank_ > 1))) {
      halvings_ = has_stopped_growing ? 0 : halvings_ - 1;
      sweeps_at_rank_ = 0;
    }
  } else if (is_mixing_) {
    is_mixing_ = gain > disturbance && sweeps_at_rank_ < most_mixing_sweeps_at_full_rank;
  } else {
    has_settled = gain <= tolerance(outcome);
  }
  // Where sweeps gain slowly, and the truncation is not the cause, each bond needs more steps.
  const bool lacks_steps = std::pow(outcome.krylov_error, 2) > 1e-2 * outcome.discarded_weight;
  if (halvings_ == 0 && sweeps_at_rank_ > 1 && gain > 0.1 * last_gain_ && lacks_steps) {
    krylov_steps_ = std::min(2 * krylov_steps_, most_krylov_steps);
  }
  last_ = outcome;
  last_gain_ = gain;
  return has_settled;
}

}  // namespace symtensor::detail
