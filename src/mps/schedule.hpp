// What each sweep of DMRG may spend, and when to stop.
//
// The rank doubles until it is full. The mixer is on meanwhile, and until a sweep gains little more
// than the mixer itself disturbs. Then plain sweeps follow, until the energy settles.
#pragma once

#include <limits>

#include "support/limits.hpp"
#include "symtensor/mps_sweeps.hpp"

namespace symtensor::detail {

constexpr int64_t least_first_rank = 16;

/// Whether the search begins with noise. One that goes on from a larger state does not.
bool is_stirred(const mps::DMRGOptions& options, const mps::MPS& start);

struct SweepSettings {
  int64_t max_rank;
  double cutoff;
  double mixer;
  /// The length of a random tensor that is added to each first guess.
  double noise;
  int krylov_steps;
  SvdMethod method;
};

/// Each but the energy is the largest over the bonds, or over the lower states.
struct SweepOutcome {
  double energy = std::numeric_limits<double>::infinity();
  int64_t rank = 1;
  double discarded_weight = 0;
  double krylov_error = 0;
  double overlap = 0;
};

class Schedule {
 public:
  Schedule(const mps::DMRGOptions& options, const mps::MPS& start, double energy_scale);

  SweepSettings next();
  bool has_settled_after(const SweepOutcome& outcome);

 private:
  int64_t rank() const { return ceil_div(full_rank_, int64_t{1} << halvings_); }
  double mixer() const;
  double tolerance(const SweepOutcome& outcome) const;

  const mps::DMRGOptions& options_;
  int sites_;
  double energy_scale_;
  int64_t full_rank_;
  int halvings_ = 0;
  bool is_mixing_;
  bool is_stirred_;
  int krylov_steps_;
  int sweeps_ = 0, sweeps_at_rank_ = 0;
  SweepOutcome last_;
  double last_gain_ = std::numeric_limits<double>::infinity();
};

}  // namespace symtensor::detail
