#include "symmetry/fusion.hpp"

#include <algorithm>

#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

int leading_sign(const std::vector<Leg>& legs) {
  const auto first = std::ranges::find_if(legs, [](const Leg& leg) { return leg.sign() != 0; });
  return first != legs.end() && first->sign() < 0 ? -1 : 1;
}

std::vector<Leg> times(int sign, std::vector<Leg> legs) {
  for (Leg& leg : legs) leg = leg.with_sign(sign * leg.sign());
  return legs;
}

}  // namespace

Fusion::Fusion(const std::vector<Leg>& legs)
    : sign_(leading_sign(legs)),
      legs_(times(sign_, legs)),
      rule_(legs_, {}),
      trellis_(rule_.levels(legs_), rule_.moduli()),
      sector_of_root_(trellis_.roots()),
      leg_(make_leg()) {}

Leg Fusion::make_leg() {
  const Group& group = rule_.group();
  if (group.is_trivial()) return Leg::plain(trellis_.roots() == 0 ? 0 : trellis_.elements(0));
  std::vector<int> roots = numbers(trellis_.roots());
  std::ranges::sort(roots, [&](int a, int b) {
    return std::ranges::lexicographical_compare(trellis_.sum(a), trellis_.sum(b));
  });
  std::vector<Sector> sectors;
  for (const int root : roots) {
    sector_of_root_[root] = count(sectors);
    sectors.push_back({rule_.charge_of(trellis_.sum(root)), trellis_.elements(root)});
  }
  return {group, sectors, sign_};
}

Fusion::Place Fusion::place(std::span<const int> sectors) const {
  thread_local std::vector<int64_t> sum;
  sum.assign(rule_.width(), 0);
  for (int leg = 0; leg < count(sectors); ++leg) {
    add_codes(rule_.moduli(), sum, 1, rule_.flow(leg, sectors[leg]), sum);
  }
  const int root = trellis_.find(sum);
  return {sector_of_root_[root], trellis_.offset(root, [&](int leg) { return sectors[leg]; })};
}

}  // namespace symtensor::detail
