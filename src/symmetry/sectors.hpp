// What a Leg is inside, and how two legs are compared.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "symmetry/access.hpp"
#include "symmetry/charge_table.hpp"
#include "symtensor/leg.hpp"

namespace symtensor::detail {

/// Everything about a leg but its sign.
struct Sectors {
  Group group;
  /// Integer charges are reduced; k-points are kept as the user wrote them.
  std::vector<Sector> list;
  std::vector<int64_t> sizes;
  /// Running sums of `sizes`, from 0 to the length of the leg.
  std::vector<int64_t> starts;
  /// The dense position of each index, sector by sector. Empty if that is 0, 1, 2, ...
  std::vector<int64_t> positions;
  /// The group in which `codes` live: the leg's own, or the mesh of its k-points.
  std::vector<int64_t> moduli;
  /// The code of each sector.
  ChargeTable codes;
  std::uint64_t hash = 0;

  int64_t position(int sector, int64_t index) const {
    const int64_t slot = starts[sector] + index;
    return positions.empty() ? slot : positions[slot];
  }
  std::vector<int> sector_by_position() const;
  bool is_uniform() const;
  int64_t bytes() const;
};

inline const Sectors& sectors_of(const Leg& leg) { return Access::sectors(leg); }

/// Equal to the last bit, as a key of the cache must be.
bool identical(const Leg& a, const Leg& b);

/// Nothing if the legs have the same sectors, whatever their signs. Else how they differ, as in
/// "has size 4 in sector 2 of operand 0, but size 5 in operand 1".
std::optional<std::string> sector_mismatch(const Leg& a, std::string_view owner_a, const Leg& b,
                                           std::string_view owner_b);

/// The charge of a sector; a k-point is moved onto its mesh, so that sums gather no noise.
Charge exact_charge(const Leg& leg, int sector);

/// A leg like `leg` in which every sector has the given size.
Leg with_sizes(const Leg& leg, int64_t size);

}  // namespace symtensor::detail
