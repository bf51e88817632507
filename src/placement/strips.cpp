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
#include "tensor/elementwise.hpp"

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

  // By the tuples [first, end) of a role. If the term lacks the role, each needs all its blocks.
  Blocks needed_by(Role role, int first, int end) const {
    if (of_tuple_[role].empty()) return all_;
    Blocks needed;
    for (int tuple = first; tuple < end; ++tuple) needed.add(of_tuple_[role][tuple - first_[role]]);
    return needed;
  }

 private:
  Blocks all_;
  PerRole<int> first_ = {};
  PerRole<std::vector<Blocks>> of_tuple_;
};

using BlocksOfTerms = std::array<BlocksByTuple, 3>;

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

  // Neighbouring tuples join in a strip if they have the same holder.
  void cut(int product, const BlocksOfTerms& blocks, Candidate& candidate) const {
    const FusedIndex& fused = alignment_.fused(candidate.strips.role);
    const Range whole = alignment_.products()[product][candidate.strips.role];
    const int end = fused.tuple_at(whole.end - 1) + 1;
    for (int first = fused.tuple_at(whole.begin); first < end;) {
      const Holder holder = holder_of(first, blocks, candidate);
      int next = first + 1;
      while (next < end && holder_of(next, blocks, candidate) == holder) ++next;
      Strip strip = {product, alignment_.products()[product], holder.rank, holder.stationary};
      strip.ranges[candidate.strips.role] = {fused.starts[first], fused.starts[next]};
      for (const TermId t : all_terms) {
        const Blocks needed = blocks[t].needed_by(candidate.strips.role, first, next);
        strip.extents[t] = needed.extent;
        if (!strip.stationary[t]) strip.borrowed_bytes += bytes(t, needed.elements);
      }
      candidate.borrowed_bytes += strip.borrowed_bytes;
      candidate.strips.list.push_back(strip);
      first = next;
    }
  }

  double bytes(TermId term, int64_t elements) const {
    return static_cast<double>(elements) * static_cast<double>(itemsize(dtypes_[term]));
  }

 private:
  // A rank, and the terms whose blocks it has.
  struct Holder {
    int rank;
    std::array<bool, 3> stationary = {};
    bool operator==(const Holder&) const = default;
  };

  Holder holder_of(int tuple, const BlocksOfTerms& blocks, const Candidate& candidate) const {
    const auto extent = [&](TermId t) {
      return blocks[t].needed_by(candidate.strips.role, tuple, tuple + 1).extent;
    };
    const Range leading = extent(candidate.leader);
    Holder holder = {shares_[candidate.leader].owner(leading.begin + leading.size() / 2)};
    for (const TermId t : all_terms) {
      holder.stationary[t] = shares_[t].of(holder.rank).contains(extent(t));
    }
    return holder;
  }

  const Alignment& alignment_;
  std::array<DType, 3> dtypes_;
  std::array<Shares, 3> shares_;
};

// Times are in flops.
double time_for(const Product& product, double moved_bytes, DType dtype) {
  return flops_per_multiply_add(dtype) * multiply_adds(product) + flops_per_byte * moved_bytes;
}

// The strips of each rank that has any. They are in the order of their ranks.
std::vector<std::span<Strip>> by_rank(std::span<Strip> rest) {
  std::vector<std::span<Strip>> lists;
  while (!rest.empty()) {
    const auto end = std::ranges::upper_bound(rest, rest[0].rank, {}, &Strip::rank);
    rest = rest.subspan(lists.emplace_back(rest.begin(), end).size());
  }
  return lists;
}

// Enough to keep the buffers of a rank with these strips small.
int waves_for(std::span<const Strip> own) {
  double bytes = 0;
  for (const Strip& strip : own) bytes += strip.borrowed_bytes;
  const double wanted = std::ceil(bytes / static_cast<double>(tuning().wave_bytes()));
  return static_cast<int>(std::clamp<double>(wanted, 1, count(own)));
}

// Each rank spreads its time evenly over the waves, with its longest strips first. Returns the time
// of the step, in which each wave waits for its slowest rank.
double deal_out_waves(Strips& strips, DType dtype) {
  const auto time = [&](const Strip& one) {
    return time_for(one.ranges, one.borrowed_bytes, dtype);
  };
  std::ranges::stable_sort(strips.list, {},
                           [&](const Strip& one) { return std::pair(one.rank, -time(one)); });
  const std::vector<std::span<Strip>> lists = by_rank(strips.list);
  for (const std::span<Strip> own : lists) strips.waves = std::max(strips.waves, waves_for(own));

  std::vector<double> slowest(strips.waves);
  for (const std::span<Strip> own : lists) {
    const double total = std::transform_reduce(own.begin(), own.end(), 0.0, std::plus(), time);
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

// The fastest way to cut, of those that borrow less than so many bytes in all, and take less time.
std::optional<Strips> fastest_within(const Alignment& alignment, const StripCutter& cutter,
                                     DType dtype, double most_bytes, double most_time) {
  std::vector<Candidate> candidates;
  for (const TermId leader : all_terms) {
    for (const Role role : roles_with_batch(leader)) candidates.push_back({leader, {role}});
  }
  for (int p = 0; p < count(alignment.products()) && !candidates.empty(); ++p) {
    const auto of = [&](TermId t) { return BlocksByTuple(alignment, t, alignment.products()[p]); };
    const BlocksOfTerms blocks = {of(term_a), of(term_b), of(term_c)};
    for (Candidate& candidate : candidates) cutter.cut(p, blocks, candidate);
    std::erase_if(candidates,
                  [&](const Candidate& one) { return one.borrowed_bytes >= most_bytes; });
  }
  std::optional<Strips> best;
  for (Candidate& candidate : candidates) {
    if (const double time = deal_out_waves(candidate.strips, dtype); time < most_time) {
      most_time = time;
      best = std::move(candidate.strips);
    }
  }
  return best;
}

}  // namespace

std::optional<Strips> choose_strips(const Alignment& alignment, const std::array<DType, 3>& dtypes,
                                    int ranks) {
  const DType dtype = dtypes[term_c];
  // An executor might convert a whole share at once. Moving converts a wave at a time.
  if (!can_combine(dtype, dtypes[term_a], dtypes[term_b])) return std::nullopt;
  const StripCutter cutter(alignment, dtypes, ranks);
  if (const std::optional<bool> is_wanted = tuning().stationary; is_wanted.has_value()) {
    constexpr double any = std::numeric_limits<double>::infinity();
    return *is_wanted ? fastest_within(alignment, cutter, dtype, any, any) : std::nullopt;
  }
  // The other way moves every matrix once, and at best spreads its time perfectly.
  double bytes = 0;
  double time = 0;
  for (const Product& product : alignment.products()) {
    double moved = 0;
    for (const TermId t : all_terms) moved += cutter.bytes(t, elements_of(product, t));
    bytes += moved;
    time += time_for(product, moved, dtype);
  }
  return fastest_within(alignment, cutter, dtype, bytes, time / ranks);
}

}  // namespace symtensor::detail
