#include "plan/index_space.hpp"

#include <algorithm>

#include "symmetry/sectors.hpp"

namespace symtensor::detail {

IndexSpace::IndexSpace(std::vector<Term> terms) : terms_(std::move(terms)) {
  const std::vector<int> all = indices_of(terms_);
  for (Term& term : terms_) {
    for (int& index : term.indices) {
      index = static_cast<int>(std::ranges::find(all, index) - all.begin());
    }
  }
  for (int index = 0; index < count(all); ++index) add_segments(index);
  addressing_.reserve(terms_.size());
  for (const Term& term : terms_) addressing_.push_back(address(term));
}

void IndexSpace::add_segments(int index) {
  const Sectors& sectors = sectors_of(*leg_of(terms_, index));
  bool meets_plain = false;
  for (const Term& term : terms_) {
    for (int leg = 0; leg < count(term.indices); ++leg) {
      meets_plain |= term.indices[leg] == index && term.structure->legs()[leg].is_plain();
    }
  }
  const bool split = meets_plain && !sectors.positions.empty();
  for (int s = 0; s < count(sectors.sizes); ++s) {
    for (int64_t start = 0, end = 0; start < sectors.sizes[s]; start = end) {
      const int64_t position = sectors.position(s, start);
      end = split ? start + 1 : sectors.sizes[s];
      while (end < sectors.sizes[s] && sectors.position(s, end) == position + end - start) ++end;
      segments_.push_back({s, start, position});
      sizes_.push_back(end - start);
    }
  }
  first_.push_back(count(segments_));
}

IndexSpace::Addressing IndexSpace::address(const Term& term) const {
  const Structure& structure = *term.structure;
  if (!structure.is_reduced()) return {};
  Addressing result = {std::vector<int64_t>(segments_.size()), std::vector<int64_t>(indices())};
  for (int leg = 0; leg < structure.order(); ++leg) {
    const int index = term.indices[leg];
    const bool plain = structure.legs()[leg].is_plain();
    result.strides[index] = structure.stride(leg);
    for (int s = first_[index]; s < first_[index + 1]; ++s) {
      const auto& [sector, start, position] = segments_[s];
      result.shifts[s] =
          plain ? position * structure.stride(leg)
                : sector * structure.sector_stride(leg) + start * structure.stride(leg);
    }
  }
  return result;
}

Trellis IndexSpace::group(std::span<const int> indices, std::span<const int> terms,
                          std::optional<Code> only) const {
  std::vector<int64_t> moduli;
  for (const int t : terms) {
    const Code own = terms_[t].structure->rule().moduli();
    moduli.insert(moduli.end(), own.begin(), own.end());
  }
  const std::size_t width = moduli.size();
  std::vector<int64_t> flows(segments_.size() * width);
  std::size_t column = 0;
  for (const int t : terms) {
    const Rule& rule = terms_[t].structure->rule();
    for (int leg = 0; leg < count(terms_[t].indices); ++leg) {
      const int index = terms_[t].indices[leg];
      if (terms_[t].structure->legs()[leg].is_plain() || std::ranges::count(indices, index) == 0) {
        continue;
      }
      for (int s = first_[index]; s < first_[index + 1]; ++s) {
        const auto flow = std::span(flows).subspan(s * width + column, rule.width());
        add_codes(rule.moduli(), flow, 1, rule.flow(leg, segments_[s].sector), flow);
      }
    }
    column += rule.width();
  }
  std::vector<Trellis::Level> levels;
  levels.reserve(indices.size());
  for (const int index : indices) {
    levels.push_back({sizes(index), Code(flows).subspan(first_[index] * width)});
  }
  return {levels, moduli, only};
}

void IndexSpace::for_each_block(int t, FunctionRef<void(const PerIndex<int>&)> visit) const {
  const std::vector<int> all = numbers(indices());
  const Rule& rule = terms_[t].structure->rule();
  const Trellis blocks = group(all, {&t, 1}, rule.total_code());
  const int root = blocks.find(rule.total_code());
  if (root < 0 || !rule.is_reachable()) return;
  PerIndex<int> segments = {};
  blocks.for_each(root, [&](std::span<const int> tuple) {
    std::ranges::copy(tuple, segments.begin());
    visit(segments);
  });
}

int64_t IndexSpace::locate(int t, const PerIndex<int>& segments, PerIndex<int64_t>& strides) const {
  const Term& term = terms_[t];
  const Structure& structure = *term.structure;
  const int order = structure.order();
  PerLeg<int> key;
  PerLeg<int64_t> start;
  PerLeg<int64_t> leg_strides;
  for (int leg = 0; leg < order; ++leg) {
    const int index = term.indices[leg];
    const Segment& segment = segments_[first_[index] + segments[index]];
    const bool plain = sectors_of(structure.legs()[leg]).moduli.empty();
    key[leg] = plain ? 0 : segment.sector;
    start[leg] = plain ? segment.position : segment.start;
    strides[index] = 0;
  }
  int64_t offset = structure.locate(std::span(key).first(order), leg_strides);
  for (int leg = 0; leg < order; ++leg) {
    offset += start[leg] * leg_strides[leg];
    strides[term.indices[leg]] += leg_strides[leg];
  }
  return offset;
}

int64_t IndexSpace::bytes() const {
  int64_t bytes = bytes_of(segments_) + bytes_of(sizes_);
  for (const Addressing& one : addressing_) bytes += bytes_of(one.shifts) + bytes_of(one.strides);
  return bytes;
}

}  // namespace symtensor::detail
