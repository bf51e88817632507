#include "coupled_cluster/blocks.hpp"

#include <tuple>

#include "support/message.hpp"

namespace symtensor::detail {

std::vector<OrbitalTile> cut_into_tiles(const Leg& leg, int64_t widest, int64_t unit) {
  std::vector<OrbitalTile> tiles;
  for (int sector = 0; sector < count(leg.sectors()); ++sector) {
    const int64_t size = leg.sectors()[sector].size;
    const int64_t units = ceil_div(size, unit);
    const int64_t parts = ceil_div(units, widest / unit);
    for (int64_t part = 0; part < parts; ++part) {
      const int64_t first = units * part / parts * unit;
      tiles.push_back({sector, first, std::min(units * (part + 1) / parts * unit, size) - first});
    }
  }
  return tiles;
}

Rule conserving_rule(std::vector<Leg> legs) {
  for (int axis = 0; axis < count(legs); ++axis) {
    if (!legs[axis].is_plain()) legs[axis] = legs[axis].with_sign(2 * axis < count(legs) ? 1 : -1);
  }
  return {legs, {}};
}

void require_conserving(const Structure& tensor, std::string_view name, int order) {
  const Rule& rule = tensor.rule();
  if (tensor.order() != order) fail(name, " needs ", order, " legs, but has ", tensor.order());
  if (rule.group().is_fermionic())
    fail(name, " is fermionic, but the equations hold their own signs");
  if (!rule.is_equivalent(conserving_rule(tensor.legs()))) {
    fail(name, " has the signs ", signs_text(tensor.legs()), " and the total ", rule.total(),
         ", but needs ", order == 2 ? "+-" : "++--", " or the opposite, and the total 0");
  }
}

void require_sectors(const Tensor& tensor, std::string_view name, int axis, const Leg& model,
                     std::string_view owner) {
  if (const auto mismatch = sector_mismatch(tensor.legs()[axis], name, model, owner)) {
    fail("leg ", axis, " ", *mismatch);
  }
}

BlockFinder::BlockFinder(const Tensor& tensor, DType dtype, bool to_write)
    : dtype_(dtype), is_writable_(to_write) {
  const Tensor converted = with_dtype(tensor, dtype);
  structure_ = structure_of(converted);
  if (to_write) storage_of(converted).write();
  std::tie(data_, owner_) = storage_of(converted).expose(to_write);
  const Rule& rule = structure_->rule();
  for (int axis = 0; axis < order(); ++axis) {
    ChargeTable& flows = flows_.emplace_back(rule.width());
    std::vector<int>& sectors = sectors_.emplace_back();
    for (int sector = 0; sector < count(leg(axis).sectors()); ++sector) {
      if (structure_->extent(axis, sector) == 0) continue;
      if (flows.intern(rule.flow(axis, sector)) < count(sectors)) {
        fail("the sign ", leg(axis).sign(), " of leg ", axis, " does not tell its sectors apart");
      }
      sectors.push_back(sector);
    }
  }
}

int BlockFinder::complete(const Key& key, int axis) const {
  const Rule& rule = structure_->rule();
  thread_local std::vector<int64_t> rest;
  rest.assign(rule.total_code().begin(), rule.total_code().end());
  for (int other = 0; other < order(); ++other) {
    if (other != axis) add_codes(rule.moduli(), rest, -1, rule.flow(other, key[other]), rest);
  }
  const int found = flows_[axis].find(rest);
  return found < 0 || !rule.is_reachable() ? -1 : sectors_[axis][found];
}

Array BlockFinder::box(const std::vector<OrbitalTile>& tiles) const {
  std::vector<int> key;
  key.reserve(tiles.size());
  for (const OrbitalTile& tile : tiles) key.push_back(tile.sector);
  Shape shape;
  Shape strides(tiles.size());
  int64_t offset = structure_->locate(key, strides);
  for (int axis = 0; axis < count(tiles); ++axis) {
    offset += tiles[axis].first * strides[axis];
    shape.push_back(tiles[axis].size);
  }
  return {advance(data_, dtype_, offset), dtype_, shape, strides, nullptr, is_writable_};
}

}  // namespace symtensor::detail
