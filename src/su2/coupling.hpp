// The rows of a matrix: all multiplets to which some legs couple.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "symmetry/charge_table.hpp"
#include "symtensor/leg.hpp"

namespace symtensor::detail {

/// The same factors without fermions, and with U(1) for SU(2). It only labels matrices.
inline Group labelling_group(const Group& group) { return Group(group.moduli()); }

/// A *tuple* is a sector of each leg. Tuples are numbered as in C order. Within a coupled sector
/// come the tuples, then their trees, then the multiplets of the legs.
class Coupling {
 public:
  /// The trees of a tuple that end in one spin.
  struct Channel {
    int spin, sector;
    int64_t trees, offset;
  };

  /// From the cache. `nesting` lists the legs from the slowest to the fastest in memory; by
  /// default, as they stand.
  static std::shared_ptr<const Coupling> of(const Group& group, std::vector<Leg> legs,
                                            std::vector<int> nesting = {});
  Coupling(Group group, std::vector<Leg> legs, std::vector<int> nesting);

  const std::vector<Leg>& legs() const { return legs_; }
  const std::vector<int>& nesting() const { return nesting_; }
  /// A ket of the labelling group, with an index for each multiplet. Its sectors ascend.
  const Leg& coupled() const { return coupled_; }

  int tuples() const { return count(multiplets_); }
  /// What the number of a tuple gains with that of a leg's sector.
  int step(int leg) const { return steps_[leg]; }
  int sector(int tuple, int leg) const { return sectors_[int64_t{tuple} * count(legs_) + leg]; }
  /// The product of the sizes of its sectors.
  int64_t multiplets(int tuple) const { return multiplets_[tuple]; }
  /// By ascending spin. An empty tuple has none.
  std::span<const Channel> channels(int tuple) const {
    return {channels_.data() + first_channel_[tuple], channels_.data() + first_channel_[tuple + 1]};
  }
  /// Of all channels of one tuple.
  int64_t most_trees() const { return most_trees_; }

  /// The Abelian charges that tuples add up to, with the spin 0, and the tuples of each.
  const ChargeTable& flows() const { return flows_; }
  std::span<const int> tuples_with(int flow) const {
    return flow < 0 ? std::span<const int>() : tuples_by_flow_[flow];
  }
  int64_t bytes() const;

 private:
  class Builder;

  Group group_;
  std::vector<Leg> legs_;
  std::vector<int> nesting_, steps_, sectors_;
  std::vector<int64_t> multiplets_, first_channel_ = {0};
  std::vector<Channel> channels_;
  int64_t most_trees_ = 0;
  ChargeTable flows_;
  std::vector<std::vector<int>> tuples_by_flow_;
  Leg coupled_;
};

using CouplingPtr = std::shared_ptr<const Coupling>;

}  // namespace symtensor::detail
