#include "placement/strips.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <numeric>
#include <utility>

#include "placement/grid.hpp"
#include "placement/shares.hpp"
#include "placement/tuning.hpp"
#include "plan/sides.hpp"

namespace symtensor::detail {
namespace {

// Some blocks of a tensor.
struct Blocks {
  Range extent = {max_elements, 0};
  int64_t elements = 0;

  // A block comes again for each of its segments, but counts no more than the extent holds.
  void add(const Blocks& other) {
    extent = extent.reaching(other.extent);
    elements = std::min(elements + other.elements, extent.size());
  }
};

// The blocks of one term in one product: all of them, and those of each tuple of each role.
class BlocksByTuple {
 public:
  BlocksByTuple(const Alignment& alignment, TermId term, const Product& product) {
    const std::array roles = roles_with_batch(term);
    for (const Role role : roles) {
      first_[role] = alignment.fused(role).tuple_at(product[role].begin);
      of_tuple_[role].resize(alignment.fused(role).tuples_in(product[role]));
    }
    const auto add_block = [&](const PerIndex<int>& segments, const PerRole<int>& tuples) {
      const Range block = alignment.space().whole_block(term, segments);
      all_.add({block, block.size()});
      for (const Role role : roles) {
        of_tuple_[role][tuples[role] - first_[role]].add({block, block.size()});
      }
    };
    alignment.for_each_block(product, roles, add_block);
  }

  bool has(Role role) const { return !of_tuple_[role].empty(); }
  const Blocks& needed_by(Role role, int tuple) const {
    return has(role) ? of_tuple_[role][tuple - first_[role]] : all_;
  }

 private:
  Blocks all_;
  PerRole<int> first_ = {};
  PerRole<std::vector<Blocks>> of_tuple_;
};

// One way to cut: each tuple of the role goes to the rank that holds its blocks of the leader.
struct Candidate {
  TermId leader;
  Strips strips;
  double borrowed_bytes = 0;
};

class StripCutter {
 public:
  StripCutter(const Alignment& alignment, const std::array<DType, 3>& dtypes, int ranks)
      : alignment_(alignment),
        dtypes_(dtypes),
        shares_{Shares(alignment.structure(term_a), ranks),
                Shares(alignment.structure(term_b), ranks),
                Shares(alignment.structure(term_c), ranks)} {}

  // Neighbouring tuples join in a strip if the same rank holds the same terms of them.
  void cut(int product, const std::array<BlocksByTuple, 3>& blocks, Candidate& candidate) const {
    const Role role = candidate.strips.role;
    const FusedIndex& fused = alignment_.fused(role);
    const Product& whole = alignment_.products()[product];
    for (int tuple = fused.tuple_at(whole[role].begin); fused.starts[tuple] < whole[role].end;) {
      const Holder holder = holder_of(tuple, blocks, candidate);
      Strip strip = {product, whole, holder.first, {}, holder.second, 0};
      strip.ranges[role].begin = fused.starts[tuple];
      std::array<Blocks, 3> needed;
      for (; fused.starts[tuple] < whole[role].end && holder_of(tuple, blocks, candidate) == holder;
           ++tuple) {
        for (const TermId t : all_terms) {
          if (!blocks[t].has(role)) needed[t] = {};
          needed[t].add(blocks[t].needed_by(role, tuple));
        }
      }
      strip.ranges[role].end = fused.starts[tuple];
      for (const TermId t : all_terms) {
        strip.extents[t] = needed[t].extent;
        if (!strip.stationary[t]) strip.borrowed_bytes += bytes(t, needed[t].elements);
      }
      candidate.borrowed_bytes += strip.borrowed_bytes;
      candidate.strips.list.push_back(strip);
    }
  }

  double bytes(TermId term, int64_t elements) const {
    return static_cast<double>(elements) * static_cast<double>(itemsize(dtypes_[term]));
  }

 private:
  // A rank, and the terms whose blocks it has.
  using Holder = std::pair<int, std::array<bool, 3>>;

  Holder holder_of(int tuple, const std::array<BlocksByTuple, 3>& blocks,
                   const Candidate& candidate) const {
    const auto extent = [&](TermId t) {
      return blocks[t].needed_by(candidate.strips.role, tuple).extent;
    };
    const Range leading = extent(candidate.leader);
    const int rank = shares_[candidate.leader].owner(leading.begin + leading.size() / 2);
    std::array<bool, 3> stationary = {};
    for (const TermId t : all_terms) stationary[t] = shares_[t].of(rank).contains(extent(t));
    return {rank, stationary};
  }

  const Alignment& alignment_;
  std::array<DType, 3> dtypes_;
  std::array<Shares, 3> shares_;
};

// In flops.
double time_for(const Product& product, double moved_bytes, DType dtype) {
  return flops_per_multiply_add(dtype) * multiply_adds(product) + flops_per_byte * moved_bytes;
}

// There are enough waves to keep the buffers small, and each rank spreads its time evenly over
// them. Returns the time of the step, in which each wave waits for its slowest rank.
double deal_out_waves(Strips& strips, DType dtype) {
  const auto time = [&](const Strip& one) {
    return time_for(one.ranges, one.borrowed_bytes, dtype);
  };
  std::ranges::stable_sort(strips.list, {},
                           [&](const Strip& one) { return std::pair(one.rank, -time(one)); });
  std::vector<std::span<Strip>> of_ranks;
  for (std::span<Strip> rest = strips.list; !rest.empty();) {
    const auto end = std::ranges::upper_bound(rest, rest[0].rank, {}, &Strip::rank);
    rest = rest.subspan(of_ranks.emplace_back(rest.begin(), end).size());
  }
  const auto sum = [](std::span<const Strip> own, const auto& value) {
    return std::transform_reduce(own.begin(), own.end(), 0.0, std::plus(), value);
  };
  for (const std::span<Strip> own : of_ranks) {
    const double wanted =
        sum(own, std::mem_fn(&Strip::borrowed_bytes)) / static_cast<double>(tuning().wave_bytes());
    strips.waves = std::max(strips.waves,
                            static_cast<int>(std::clamp<double>(std::ceil(wanted), 1, count(own))));
  }
  std::vector<double> slowest(strips.waves);
  for (const std::span<Strip> own : of_ranks) {
    const double total = sum(own, time);
    double done = 0;
    double in_wave = 0;
    int wave = 0;
    for (Strip& strip : own) {
      const double middle = (done + time(strip) / 2) / total;
      strip.wave = std::min(strips.waves - 1, static_cast<int>(middle * strips.waves));
      if (std::exchange(wave, strip.wave) != strip.wave) in_wave = 0;
      done += time(strip);
      in_wave += time(strip);
      slowest[wave] = std::max(slowest[wave], in_wave);
    }
  }
  return std::accumulate(slowest.begin(), slowest.end(), 0.0);
}

}  // namespace

std::optional<Strips> choose_strips(const Alignment& alignment, const std::array<DType, 3>& dtypes,
                                    int ranks) {
  if (tuning().stationary == false) return std::nullopt;
  const StripCutter cutter(alignment, dtypes, ranks);
  // To beat: every matrix moves once, and the work is spread perfectly.
  double aligned_bytes = tuning().stationary == true ? std::numeric_limits<double>::infinity() : 0;
  double least = 0;
  for (const Product& product : alignment.products()) {
    least += time_for(product, 0, dtypes[term_c]);
    for (const TermId t : all_terms) aligned_bytes += cutter.bytes(t, elements_of(product, t));
  }
  least = (least + flops_per_byte * aligned_bytes) / ranks;

  std::vector<Candidate> candidates;
  for (const TermId leader : all_terms) {
    for (const Role role : roles_with_batch(leader)) candidates.push_back({leader, {role}});
  }
  for (int p = 0; p < count(alignment.products()) && !candidates.empty(); ++p) {
    const auto of = [&](TermId t) { return BlocksByTuple(alignment, t, alignment.products()[p]); };
    const std::array blocks = {of(term_a), of(term_b), of(term_c)};
    for (Candidate& candidate : candidates) cutter.cut(p, blocks, candidate);
    std::erase_if(candidates,
                  [&](const Candidate& one) { return one.borrowed_bytes >= aligned_bytes; });
  }
  std::optional<Strips> best;
  for (Candidate& candidate : candidates) {
    if (const double time = deal_out_waves(candidate.strips, dtypes[term_c]); time < least) {
      least = time;
      best = std::move(candidate.strips);
    }
  }
  return best;
}

}  // namespace symtensor::detail
