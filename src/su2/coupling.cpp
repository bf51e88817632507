#include "su2/coupling.hpp"

#include <algorithm>

#include "einsum/cache.hpp"
#include "support/interrupt.hpp"
#include "support/message.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

constexpr int64_t max_tuples = int64_t{1} << 22;
// Far beyond what a tensor may have. It only keeps the tables of a lone `fuse` small.
constexpr int64_t max_coupled_spin = 1 << 16;

}  // namespace

// It goes through the tuples as a tree, so that those which begin alike share that work.
class Coupling::Builder {
 public:
  explicit Builder(Coupling& coupling)
      : coupling_(coupling),
        group_(coupling.group_),
        sectors_(count(group_.moduli())),
        key_(coupling.legs_.size()),
        sums_(key_.size() + 1, {std::vector<int64_t>(group_.moduli().size()), 0, {1}, 1}) {}

  Leg build() {
    descend(0);
    std::vector<int> order = numbers(sectors_.size());
    std::ranges::sort(order, [&](int a, int b) {
      return std::ranges::lexicographical_compare(sectors_[a], sectors_[b]);
    });
    std::vector<int> place(order.size());
    std::vector<Sector> list;
    for (const int sector : order) {
      place[sector] = count(list);
      const Code code = sectors_[sector];
      list.push_back({Charge(std::vector<int64_t>(code.begin(), code.end())), sizes_[sector]});
    }
    for (Channel& channel : coupling_.channels_) channel.sector = place[channel.sector];
    return {labelling_group(group_), list};
  }

 private:
  // Of the first legs of a tuple.
  struct PartialSum {
    std::vector<int64_t> flow;
    int least_spin;
    // For that spin and each next one.
    std::vector<int64_t> trees;
    int64_t multiplets;
  };

  void descend(int depth) {
    if (depth == count(key_)) return add_tuple(sums_[depth]);
    const Leg& leg = coupling_.legs_[depth];
    for (key_[depth] = 0; key_[depth] < count(leg.sectors()); ++key_[depth]) {
      take_up(sums_[depth], leg, leg.sectors()[key_[depth]], sums_[depth + 1]);
      descend(depth + 1);
    }
  }

  void take_up(const PartialSum& sum, const Leg& leg, const Sector& sector,
               PartialSum& next) const {
    next.flow = sum.flow;
    if (!leg.is_plain()) {
      add_codes(group_.moduli(), sum.flow, leg.sign(), sector.charge.integers(), next.flow);
    }
    next.flow[group_.su2_factor()] = 0;
    next.multiplets = capped_product(sum.multiplets, sector.size);
    const int before = sum.least_spin + 2 * (count(sum.trees) - 1);
    if (before + twice_spin(leg.group(), sector.charge) > max_coupled_spin) {
      fail("the spins add up to more than ", max_coupled_spin / 2);
    }
    const auto spin = static_cast<int>(twice_spin(leg.group(), sector.charge));
    next.least_spin = std::max({sum.least_spin - spin, spin - before, (before + spin) % 2});
    next.trees.assign((before + spin - next.least_spin) / 2 + 1, 0);
    for (int n = 0, from = sum.least_spin; n < count(sum.trees); ++n, from += 2) {
      for (int to = std::abs(from - spin); to <= from + spin; to += 2) {
        int64_t& trees = next.trees[(to - next.least_spin) / 2];
        trees = capped_sum(trees, sum.trees[n]);
      }
    }
  }

  void add_tuple(PartialSum& sum) {
    Coupling& all = coupling_;
    poll_interruption();
    if (sum.multiplets > 0) {
      const int flow = all.flows_.intern(sum.flow);
      all.tuples_by_flow_.resize(all.flows_.size());
      all.tuples_by_flow_[flow].push_back(all.tuples());
      int64_t trees = 0;
      for (int n = 0, spin = sum.least_spin; n < count(sum.trees); ++n, spin += 2) {
        sum.flow[group_.su2_factor()] = spin;
        const int sector = sectors_.intern(sum.flow);
        sizes_.resize(sectors_.size());
        all.channels_.push_back({spin, sector, sum.trees[n], sizes_[sector]});
        sizes_[sector] = capped_sum(sizes_[sector], capped_product(sum.trees[n], sum.multiplets));
        trees = capped_sum(trees, sum.trees[n]);
      }
      all.most_trees_ = std::max(all.most_trees_, trees);
    }
    all.sectors_.insert(all.sectors_.end(), key_.begin(), key_.end());
    all.multiplets_.push_back(sum.multiplets);
    all.first_channel_.push_back(std::ssize(all.channels_));
  }

  Coupling& coupling_;
  const Group& group_;
  ChargeTable sectors_;
  std::vector<int64_t> sizes_;
  std::vector<int> key_;
  std::vector<PartialSum> sums_;
};

CouplingPtr Coupling::of(const Group& group, std::vector<Leg> legs, std::vector<int> nesting) {
  if (nesting.empty()) nesting = numbers(count(legs));
  std::uint64_t hash = 0;
  for (const Leg& leg : legs) hash = mix(mix(hash, sectors_of(leg).hash), leg.sign());
  const auto matches = [&](const Coupling& known) {
    return known.nesting_ == nesting && known.group_ == group &&
           std::ranges::equal(known.legs_, legs, identical);
  };
  return cached_item<Coupling>(hash, matches, [&] {
    return std::make_shared<Coupling>(group, std::move(legs), std::move(nesting));
  });
}

Coupling::Coupling(Group group, std::vector<Leg> legs, std::vector<int> nesting)
    : group_(std::move(group)),
      legs_(std::move(legs)),
      nesting_(std::move(nesting)),
      steps_(legs_.size()),
      flows_(count(group_.moduli())),
      coupled_(Leg::plain(0)) {
  int64_t tuples = 1;
  for (int leg = count(legs_) - 1; leg >= 0; --leg) {
    steps_[leg] = static_cast<int>(tuples);
    tuples *= count(legs_[leg].sectors());
    if (tuples > max_tuples) {
      fail("with SU(2), the ", legs_.size(), " legs on one side of a matrix are limited to ",
           max_tuples, " combinations of sectors");
    }
  }
  coupled_ = Builder(*this).build();
}

int64_t Coupling::bytes() const {
  return bytes_of(sectors_) + 2 * bytes_of(multiplets_) + bytes_of(first_channel_) +
         bytes_of(channels_) + flows_.bytes() + sectors_of(coupled_).bytes();
}

}  // namespace symtensor::detail
