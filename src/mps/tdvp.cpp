// TDVP: Haegeman, Lubich, Oseledets, Vandereycken and Verstraete, Phys. Rev. B 94, 165116 (2016).
//
// It moves only within the bonds that a state has, or on two sites within those of neighbours. So
// before a step, each bond that has room gets the states which the Hamiltonian leads to.
#include <algorithm>
#include <cmath>

#include "mps/environments.hpp"
#include "mps/scales.hpp"
#include "symtensor/krylov.hpp"
#include "symtensor/mps_sweeps.hpp"

namespace symtensor::mps {

using namespace detail;

class TDVP::Integrator {
 public:
  Integrator() = default;
  Integrator(const Integrator&) = delete;
  Integrator& operator=(const Integrator&) = delete;
  virtual ~Integrator() = default;

  virtual double discarded_weight() const = 0;
  virtual MPS evolve_to(Scalar time) = 0;

  template <class T>
  class On;
};

template <class T>
class TDVP::Integrator::On : public Integrator {
 public:
  On(const MPO& hamiltonian, const MPS& start, const TDVPOptions& options)
      : options_(options),
        scales_(hamiltonian),
        sites_(views_of(start.tensors<T>())),
        log_norm_(start.log_norm()),
        hamiltonian_(hamiltonian, sites_, sites_) {}

  double discarded_weight() const override { return discarded_weight_; }

  MPS evolve_to(Scalar time) override {
    if (!std::isfinite(std::abs(time))) fail("a time is not finite");
    if (is_within_step_) fail("an earlier step has failed, or was interrupted");
    const double longest = options_.step.value_or(usual_step * options_.sites / scales_.per_site());
    const double steps = std::max(std::ceil(std::abs(time - time_) / longest - 1e-9), 1.0);
    if (steps > max_steps) fail("it would take ", steps, " steps of ", longest, " to reach ", time);
    is_within_step_ = true;
    for (int n = 0; n < steps && time != time_; ++n) advance((time - time_) / steps);
    is_within_step_ = false;
    time_ = time;
    return MPS(views_of(sites_), log_norm_);
  }

 private:
  // For each site that is evolved at a time, over the energy scale of a site.
  static constexpr double usual_step = 0.025;
  static constexpr double max_steps = 1e9;
  static constexpr int64_t ample_states = 1 << 16;

  int size() const { return count(sites_); }
  int64_t room_before(int site) const {
    return options_.max_rank.value_or(max_elements) - multiplets(sites_[site].legs()[0]);
  }

  // One expansion adds what the Hamiltonian reaches in first order. If that is much, as from a
  // product state, the higher orders are missing too. The step is then taken in parts that start
  // small.
  void advance(Scalar step) {
    const double reach = std::abs(step) * scales_.per_site();
    if (expand_bonds(std::abs(step)) <= 1e-4 * reach * reach) return sweep(step);
    constexpr int halvings = 6;
    sweep(step * std::ldexp(1.0, -halvings));
    for (int n = halvings; n > 0; --n) {
      expand_bonds(std::abs(step));
      sweep(step * std::ldexp(1.0, -n));
    }
  }

  // Whether some bond has room, and does not yet hold all states of one side.
  bool can_expand() const {
    std::vector<bool> is_complete(size() + 1);
    for (const bool from_left : {true, false}) {
      for (int n = 0; n < size(); ++n) {
        const int site = from_left ? n : size() - 1 - n;
        const Shape sizes = sites_[site].dense_shape();
        if (sizes[from_left ? 2 : 0] < sizes[1] * sizes[from_left ? 0 : 2]) break;
        is_complete[from_left ? site + 1 : site] = true;
      }
    }
    return std::ranges::any_of(numbers(size() - 1, 1), [&](int site) {
      return !is_complete[site] && room_before(site) > 0;
    });
  }

  int64_t states_before(int site, const Charge& charge) {
    const Group& group = sites_[0].group();
    if (all_to_the_left_.empty()) all_to_the_left_.push_back(sites_[0].legs()[0]);
    for (int n = count(all_to_the_left_); n <= site; ++n) {
      const Leg both = Kind<T>::fuse({all_to_the_left_.back(), sites_[n - 1].legs()[1]});
      std::vector<Sector> sectors = both.sectors();
      for (Sector& sector : sectors) sector.size = std::min(sector.size, ample_states);
      all_to_the_left_.push_back(group.is_trivial() ? Leg::plain(sectors[0].size)
                                                    : Leg(group, sectors));
    }
    return sector_size(all_to_the_left_[site], charge);
  }

  // What each sector of the bond before a site may gain. On one site, a sector that has all states
  // of the sites to its left needs none. More would be lost halfway through a step, which would
  // then be of first order only.
  std::vector<Sector> room_in_sectors(int site, const T& rows) {
    const Leg columns = Kind<T>::fuse({rows.legs()[2], rows.legs()[1]});
    std::vector<Sector> room;
    for (const auto& [charge, size] : columns.sectors()) {
      const int64_t held = sector_size(rows.legs()[0], charge);
      const bool is_complete = options_.sites == 1 && held >= states_before(site, charge);
      if (size > held && !is_complete) room.push_back({charge, size - held});
    }
    return room;
  }

  // Adds to the orthonormal rows of a centre. Returns the weight that the new ones would get in a
  // step.
  double add_rows(int site, const T& centre, T& rows, double step) {
    std::vector<Sector> room = room_in_sectors(site, rows);
    if (room.empty() || room_before(site) <= 0) return 0;
    // What leaves the sites to the left as they are is within reach anyway.
    std::vector<double> weights = scales_.left_spreads(site);
    for (double& weight : weights) weight *= step;
    T images = hamiltonian_.apply_behind(site, false, centre, weights);
    images = images - einsum("auTy,mTy,mSz->auSz", {images, bra_from_right(rows), rows},
                             {.optimize = {{0, 1}, {0, 1}}});
    // The Gram matrix tells values apart down to 1e-8 of the largest.
    const double least = std::max({std::sqrt(options_.cutoff), 1e-12, 1e-7 * norm(images)});
    const Leg reached = Kind<T>::fuse({images.legs()[0], images.legs()[1]});
    std::erase_if(room, [&](const Sector& x) { return sector_size(reached, x.charge) == 0; });
    if (room.empty() || norm(images) <= least) return 0;
    const Truncation truncation = {.max_rank = room_before(site),
                                   .cutoff = least,
                                   .cutoff_mode = CutoffMode::abs,
                                   .max_sizes = std::move(room)};
    const auto more = svd(images, {0, 1}, truncation, {.method = SvdMethod::gram});
    if (norm(more.S) <= least) return 0;
    rows = lq(direct_sum(OperandsOf<T>{rows, more.Vh}, {0}), {0}).Q;
    return std::pow(norm(more.S), 2);
  }

  // The new states have no amplitude yet. Returns the largest weight that they would get in a step.
  double expand_bonds(double step) {
    if ((options_.sites == 2 && !scales_.skips_sites()) || !can_expand()) return 0;
    for (int site = 0; site + 1 < size(); ++site) {
      auto [isometry, matrix] = qr(sites_[site], {0, 1});
      sites_[site] = std::move(isometry);
      sites_[site + 1] = einsum("xa,asb->xsb", matrix, sites_[site + 1]);
    }
    double largest = 0;
    for (int site = size() - 1; site > 0; --site) {
      const T centre = std::move(sites_[site]);
      T& rows = sites_[site] = lq(centre, {0}).Q;
      largest = std::max(largest, add_rows(site, centre, rows, step));
      sites_[site - 1] =
          einsum("xra,asb,msb->xrm", {sites_[site - 1], centre, bra_from_right(rows)},
                 {.optimize = {{1, 2}, {0, 1}}});
      hamiltonian_.pass(site, false, rows, rows);
    }
    return largest;
  }

  // Of the norm 1. What it had instead goes into the state's factor.
  T evolved(int first, const T& centre, Scalar time) {
    const auto apply = [&](const T& x) { return hamiltonian_.apply(first, x); };
    auto result = expm_multiply(apply, centre, Scalar(0, -1) * time, {.tol = tolerance_});
    const double length = norm(result.state);
    if (!result.converged || !std::isnormal(length)) {
      fail("the exponential of a step has failed; choose a shorter step");
    }
    log_norm_ += std::log(length);
    return std::move(result.state /= length);
  }

  void update_pair(int first, bool rightwards, Scalar time) {
    const T pair = evolved(first, einsum("asm,mtb->astb", sites_[first], sites_[first + 1]), time);
    auto factors = svd(pair, {0, 1}, {.max_rank = options_.max_rank, .cutoff = options_.cutoff},
                       {.absorb = rightwards ? Absorb::right : Absorb::left});
    discarded_weight_ += factors.discarded_weight;
    sites_[first] = std::move(factors.U);
    sites_[first + 1] = std::move(factors.Vh);
    T& centre = sites_[rightwards ? first + 1 : first];
    centre /= norm(centre);
    const int behind = rightwards ? first : first + 1;
    hamiltonian_.pass(behind, rightwards, sites_[behind], sites_[behind]);
  }

  void sweep_pairs(Scalar step) {
    const int last = size() - 2;
    for (int first = 0; first < last; ++first) {
      update_pair(first, true, step / 2.0);
      sites_[first + 1] = evolved(first + 1, sites_[first + 1], -step / 2.0);
    }
    for (int first = last; first >= 0; --first) {
      update_pair(first, false, first == last ? step : step / 2.0);
      if (first > 0) sites_[first] = evolved(first, sites_[first], -step / 2.0);
    }
  }

  void sweep_sites(Scalar step) {
    const int last = size() - 1;
    for (int site = 0; site < last; ++site) {
      auto [isometry, matrix] = qr(evolved(site, sites_[site], step / 2.0), {0, 1});
      sites_[site] = std::move(isometry);
      hamiltonian_.pass(site, true, sites_[site], sites_[site]);
      sites_[site + 1] =
          einsum("xa,asb->xsb", evolved(site + 1, matrix, -step / 2.0), sites_[site + 1]);
    }
    for (int site = last; site >= 0; --site) {
      sites_[site] = evolved(site, sites_[site], site == last ? step : step / 2.0);
      if (site == 0) break;
      auto [matrix, isometry] = lq(sites_[site], {0});
      sites_[site] = std::move(isometry);
      hamiltonian_.pass(site, false, sites_[site], sites_[site]);
      sites_[site - 1] =
          einsum("asb,bc->asc", sites_[site - 1], evolved(site, matrix, -step / 2.0));
    }
  }

  void sweep(Scalar step) {
    const double before = discarded_weight_;
    options_.sites == 2 && size() > 1 ? sweep_pairs(step) : sweep_sites(step);
    // An exponential need not be far more exact than the truncation that follows it.
    tolerance_ = std::clamp(1e-2 * std::sqrt((discarded_weight_ - before) / size()), 1e-11, 1e-7);
  }

  TDVPOptions options_;
  OperatorScales scales_;
  // Between steps, the centre is the first.
  std::vector<T> sites_;
  double log_norm_;
  Environments<T> hamiltonian_;
  // For each site, as far as it was needed: all states before it, but at most `ample_states` a
  // sector.
  std::vector<Leg> all_to_the_left_;
  Scalar time_ = 0;
  double discarded_weight_ = 0;
  double tolerance_ = 1e-11;
  bool is_within_step_ = false;
};

TDVP::TDVP(const MPO& hamiltonian, const MPS& start, const TDVPOptions& options) {
  within([] { return "tdvp"; },
         [&] {
           require_truncation(options.max_rank, options.cutoff);
           if (options.step && !(*options.step > 0))
             fail("step must be positive, got ", *options.step);
           if (options.sites != 1 && options.sites != 2)
             fail("sites must be 1 or 2, got ", options.sites);
           require_evolvable(hamiltonian, start);
           const std::vector<int64_t> ranks = start.ranks();
           if (options.max_rank && !ranks.empty() && std::ranges::max(ranks) > *options.max_rank &&
               options.sites == 1) {
             fail("on one site no bond shrinks, and the state has the rank ",
                  std::ranges::max(ranks), ". Compress it first");
           }
         });
  with_kind(start.group(), [&]<class T> {
    integrator_ = std::make_unique<Integrator::On<T>>(hamiltonian, start, options);
  });
}

TDVP::TDVP(TDVP&& other) noexcept = default;
TDVP& TDVP::operator=(TDVP&& other) noexcept = default;
TDVP::~TDVP() = default;

MPS TDVP::evolve_to(Scalar time) {
  return within([] { return "tdvp"; }, [&] { return integrator_->evolve_to(time); });
}

double TDVP::discarded_weight() const { return integrator_->discarded_weight(); }

}  // namespace symtensor::mps
