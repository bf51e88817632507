// Several legs seen as one.
#pragma once

#include <span>
#include <vector>

#include "symmetry/fusion_graph.hpp"
#include "symmetry/rule.hpp"
#include "symtensor/leg.hpp"

namespace symtensor::detail {

class Fusion {
 public:
  explicit Fusion(const std::vector<Leg>& legs);

  /// As `symtensor::fuse` describes it.
  const Leg& leg() const { return leg_; }

  struct Place {
    int sector;
    int64_t offset;
  };
  /// Where a tuple of sectors, none of them empty, starts on the fused leg.
  Place place(std::span<const int> sectors) const;

  /// Visits those tuples in the order in which they lie on the fused leg.
  void for_each_tuple(FunctionRef<void(std::span<const int>)> visit) const;

 private:
  Leg make_leg();

  int sign_;
  /// With their signs divided by `sign_`.
  std::vector<Leg> legs_;
  Rule rule_;
  FusionGraph fusion_graph_;
  std::vector<int> sector_of_root_;
  Leg leg_;
};

}  // namespace symtensor::detail
