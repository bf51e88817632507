#include "tensor/index_map.hpp"

#include "symmetry/sectors.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor::detail {

IndexMap::IndexMap(const Leg& leg) {
  for (const Sector& sector : leg.sectors()) runs_.push_back({{0, count(runs_), 0, sector.size}});
}

IndexMap::IndexMap(const Leg& source, std::span<const int64_t> positions, const Leg& target,
                   int64_t first)
    : runs_(source.sectors().size()) {
  const std::vector<SectorIndex> source_slots = sectors_of(source).slots();
  const std::vector<SectorIndex> target_slots = sectors_of(target).slots();
  for (const int64_t position : positions) {
    const SectorIndex from = source_slots[position];
    const SectorIndex to = target_slots[first++];
    std::vector<Run>& runs = runs_[from.sector];
    if (!runs.empty() && runs.back().from + runs.back().length == from.index &&
        runs.back().to + runs.back().length == to.index) {
      ++runs.back().length;
    } else {
      runs.push_back({from.index, to.sector, to.index, 1});
    }
  }
}

std::vector<IndexMap> identity_maps(const std::vector<Leg>& legs) {
  return {legs.begin(), legs.end()};
}

void copy_mapped(Tensor& target, const Tensor& source, std::span<const IndexMap> maps) {
  const int order = source.ndim();
  Traversal traversal;
  std::vector<const IndexMap::Run*> runs(order);
  std::vector<int> target_key(order);
  std::vector<Loop> loops(order);
  std::array<PerLeg<int64_t>, 2> strides = {};
  const auto add_runs = [&](BlockKey key) {
    Triple offsets = {structure_of(target)->locate(target_key, strides[0]),
                      structure_of(source)->locate(key, strides[1])};
    for (int leg = 0; leg < order; ++leg) {
      loops[leg] = {runs[leg]->length, {strides[0][leg], strides[1][leg]}};
      offsets[0] += runs[leg]->to * strides[0][leg];
      offsets[1] += runs[leg]->from * strides[1][leg];
    }
    traversal.add(offsets, loops);
  };
  const auto descend = [&](const auto& self, BlockKey key, int leg) -> void {
    if (leg == order) return add_runs(key);
    for (const IndexMap::Run& run : maps[leg].runs_from(key[leg])) {
      runs[leg] = &run;
      target_key[leg] = run.sector;
      self(self, key, leg + 1);
    }
  };
  structure_of(source)->for_each_block([&](BlockKey key) { descend(descend, key, 0); });
  assign(traversal, storage_of(target).write(), storage_of(source).read());
}

}  // namespace symtensor::detail
