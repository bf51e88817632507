// What a Leg is inside, and how two legs are compared.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "symmetry/access.hpp"
#include "symmetry/charge_table.hpp"
#include "symtensor/leg.hpp"

namespace symtensor::detail {

/// An index of a leg, by its sector and its number there.
struct SectorIndex {
  int sector = 0;
  int64_t index = 0;
  bool operator==(const SectorIndex&) const = default;
};

/// The indices `index`, `index + step`, ... of one sector. Lists of these stand for parts of a leg,
/// so that a long sector costs no more than a short one.
struct SectorRun {
  int sector = 0;
  int64_t index = 0;
  int64_t length = 0;
  int64_t step = 1;
  bool operator==(const SectorRun&) const = default;
};

/// Adds a run to a list, or lengthens the last one if it goes on from there.
void append_run(std::vector<SectorRun>& runs, const SectorRun& run);

/// Everything about a leg but its sign.
struct Sectors {
  Group group;
  /// Integer charges are reduced; k-points are kept as the user wrote them.
  std::vector<Sector> list;
  std::vector<int64_t> sizes;
  /// Running sums of the sectors' states, from 0 to the length of the leg.
  std::vector<int64_t> starts;
  /// The dense position of each index, sector by sector. Empty if that is 0, 1, 2, ...
  std::vector<int64_t> positions;
  /// If the leg consists of long runs, `positions` has only the first index of each. This then says
  /// where those are among all indices, sector by sector, and ends with the length of the leg.
  std::vector<int64_t> run_starts;
  /// The group in which `codes` live: the leg's own, or the mesh of its k-points.
  std::vector<int64_t> moduli;
  /// The code of each sector.
  ChargeTable codes;
  /// Whether each sector is odd. Empty unless the group is fermionic.
  std::vector<bool> odd;
  /// The legs that it was fused from, if it was, with the signs that they have if its own is +1.
  std::vector<Leg> parts;
  /// Whether it was fused from both kets and bras, and conjugated since. `split` must know.
  bool conjugated = false;
  /// Those parts, their own, and so on.
  int recorded_legs = 0;
  /// The legs that `reshape` merged into it, in C order, with such signs too. They say only how to
  /// split it again: any leg with its sectors fits it, and files do not keep them.
  std::vector<Leg> merged;
  std::uint64_t hash = 0;

  int64_t position(int sector, int64_t index) const {
    const int64_t slot = starts[sector] + index;
    if (run_starts.empty()) return positions.empty() ? slot : positions[slot];
    const auto run = std::ranges::upper_bound(run_starts, slot) - run_starts.begin() - 1;
    return positions[run] + slot - run_starts[run];
  }
  /// Its size, or with SU(2) the states of its multiplets.
  int64_t states(int sector) const { return starts[sector + 1] - starts[sector]; }
  bool is_odd(int sector) const { return !odd.empty() && odd[sector]; }
  std::vector<int> sector_by_position() const;
  /// The reverse of `position`, for one position and for all.
  SectorIndex slot(int64_t wanted) const;
  std::vector<SectorIndex> slots() const;
  /// The longest runs of neighbours, in the order of the dense axis.
  std::vector<SectorRun> runs() const;
  /// Call it once all else is set.
  void update_hash();
  bool is_uniform() const;
  int64_t bytes() const;
};

/// `Sectors::slot` for many positions. It takes memory in proportion to what the leg itself holds.
class SlotFinder {
 public:
  explicit SlotFinder(const Sectors& sectors);

  SectorIndex operator[](int64_t position) const {
    if (firsts_.empty()) return slots_[position];
    const auto run = std::ranges::upper_bound(firsts_, position) - firsts_.begin() - 1;
    return {slots_[run].sector, slots_[run].index + position - firsts_[run]};
  }

 private:
  /// The position and the slot of each run's first index. If runs are short, all slots alone.
  std::vector<int64_t> firsts_;
  std::vector<SectorIndex> slots_;
};

inline const Sectors& sectors_of(const Leg& leg) { return Access::sectors(leg); }

/// 0 without SU(2). The charge must be reduced.
inline int64_t twice_spin(const Group& group, const Charge& charge) {
  return group.has_su2() ? charge.integers()[group.su2_factor()] : 0;
}

/// The size of a leg, in which a multiplet counts once.
int64_t multiplets(const Leg& leg);
/// That of the sector with this charge, or 0 if it has none.
int64_t sector_size(const Leg& leg, const Charge& charge);
int64_t largest_sector(const Leg& leg);

/// Equal to the last bit, as a key of the cache must be.
bool identical(const Leg& a, const Leg& b);

/// Nothing if the legs have the same sectors, whatever their signs and parts. Else how they differ,
/// as in "has size 4 in sector 2 of operand 0, but size 5 in operand 1".
std::optional<std::string> sector_mismatch(const Leg& a, std::string_view owner_a, const Leg& b,
                                           std::string_view owner_b);

/// The number of the first sector that is not empty, or of all if there is none.
int first_occupied(const Leg& leg);

/// Whether `coefficient * charge` varies over the sectors that are not empty, in one factor of the
/// group.
bool varies(const Leg& leg, int coefficient, int factor);
/// Whether it varies in none. An index with such a coefficient can be summed without harm to a
/// rule.
bool is_constant(const Leg& leg, int coefficient);

/// The charge of a sector; a k-point is moved onto its mesh, so that sums gather no noise.
Charge exact_charge(const Leg& leg, int sector);

/// One per sector.
std::vector<Charge> charges_of(const Leg& leg);

/// The leg whose index i carries `charges[which[i]]`, as `Leg::from_charges` would make it. With
/// `lengths`, which repeat as often as needed, each entry of `which` stands for so many indices.
Leg interleaved(const Group& group, const std::vector<Charge>& charges,
                const std::vector<int>& which, int sign, const std::vector<int64_t>& lengths = {1});

struct LegOfRuns {
  Leg leg;
  /// Where each run starts on it.
  std::vector<SectorIndex> starts;
};

/// The same for runs of indices, one after another, of which each carries `charges[run.sector]`.
LegOfRuns leg_of_runs(const Group& group, const std::vector<Charge>& charges,
                      const std::vector<SectorRun>& runs, int sign);

/// Whether the leg would add the same charges to a sum under the other sign. Even a constant
/// difference does not do: under a modulus, that changes the order of the sums. A graded leg is
/// like itself alone.
bool flows_alike(const Leg& leg, int other_sign);

/// The legs with their signs multiplied.
std::vector<Leg> times(int sign, std::vector<Leg> legs);

/// A leg like `leg` in which every sector has the given size.
Leg with_sizes(const Leg& leg, int64_t size);

}  // namespace symtensor::detail
