#include "placement/stationary_layout.hpp"

#include <algorithm>

#include "placement/shares.hpp"
#include "plan/sides.hpp"

namespace symtensor::detail {

StationaryLayout::StationaryLayout(std::shared_ptr<const Alignment> alignment, const Strips& strips,
                                   const std::array<DType, 3>& dtypes, int ranks)
    : alignment_(std::move(alignment)),
      dtypes_(dtypes),
      splits_sums_(strips.role == inner),
      waves_(strips.waves, std::vector<Work>(ranks)) {
  for (const Strip& strip : strips.list) waves_[strip.wave][strip.rank].strips.push_back(strip);
  for (std::vector<Work>& wave : waves_) {
    for (Work& work : wave) {
      std::ranges::stable_sort(work.strips, {}, &Strip::product);
      for (const TermId term : all_terms) work.borrowed[term] = lacking(work.strips, term);
    }
  }
}

Excerpt StationaryLayout::lacking(const std::vector<Strip>& strips, TermId term) const {
  std::vector<Range> blocks;
  for (const Strip& strip : strips) {
    if (strip.stationary[term]) continue;
    alignment_->for_each_block(strip.ranges, roles_with_batch(term),
                               [&](const PerIndex<int>& segments, const PerRole<int>&) {
                                 blocks.push_back(alignment_->space().whole_block(term, segments));
                               });
  }
  return Excerpt(std::move(blocks));
}

int64_t StationaryLayout::buffer_bytes(int rank, TermId term) const {
  int64_t most = 0;
  for (const auto& wave : waves_) most = std::max(most, wave[rank].borrowed[term].elements());
  return most * itemsize(dtypes_[term]);
}

void StationaryLayout::for_each_move(int wave, TermId term, MoveVisitor visit) const {
  const int ranks = count(waves_[wave]);
  const Shares shares(alignment_->structure(term), ranks);
  for (int rank = 0; rank < ranks; ++rank) {
    // Coordinate 0 of the boxes is the offset in the tensor, and 1 that in the buffer.
    const auto emit = [&](const Box& box) {
      const int owner = shares.owner(box.start[0]);
      const int64_t in_share = box.start[0] % shares.length();
      visit(term == term_c ? Move{rank, owner, {{in_share, box.start[1]}, box.axes}, false}
                           : Move{owner, rank, {{box.start[1], in_share}, box.axes}, false});
    };
    const Excerpt& excerpt = borrowed(wave, rank, term);
    for (const Range& stretch : excerpt.stretches()) {
      std::array axes = {Box::Axis{stretch.size(), {1, 1}}};
      cut({{stretch.begin, excerpt.position(stretch.begin)}, axes}, 0, shares.length(), emit);
    }
  }
}

}  // namespace symtensor::detail
