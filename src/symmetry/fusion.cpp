#include "symmetry/fusion.hpp"

#include <algorithm>

#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

int leading_sign(const std::vector<Leg>& legs) {
  const auto first = std::ranges::find_if(legs, [](const Leg& leg) { return leg.sign() != 0; });
  return first != legs.end() && first->sign() < 0 ? -1 : 1;
}

}  // namespace

Fusion::Fusion(const std::vector<Leg>& legs)
    : sign_(leading_sign(legs)),
      legs_(times(sign_, legs)),
      rule_(legs_, {}),
      fusion_graph_(rule_.levels(legs_), rule_.moduli()),
      sector_of_root_(fusion_graph_.roots()),
      leg_(with_parts(make_leg(), legs_)) {}

Leg Fusion::make_leg() {
  const Group& group = rule_.group();
  if (group.is_trivial())
    return Leg::plain(fusion_graph_.roots() == 0 ? 0 : fusion_graph_.elements(0));
  std::vector<int> roots = numbers(fusion_graph_.roots());
  std::ranges::sort(roots, [&](int a, int b) {
    return std::ranges::lexicographical_compare(fusion_graph_.sum(a), fusion_graph_.sum(b));
  });
  std::vector<Sector> sectors;
  for (const int root : roots) {
    sector_of_root_[root] = count(sectors);
    sectors.push_back({rule_.charge_of(fusion_graph_.sum(root)), fusion_graph_.elements(root)});
  }
  return {group, sectors, sign_};
}

void Fusion::for_each_tuple(FunctionRef<void(std::span<const int>)> visit) const {
  std::vector<int> roots = numbers(fusion_graph_.roots());
  std::ranges::sort(roots, {}, [&](int root) { return sector_of_root_[root]; });
  for (const int root : roots) fusion_graph_.for_each(root, visit);
}

Fusion::Place Fusion::place(std::span<const int> sectors) const {
  thread_local std::vector<int64_t> sum;
  sum.assign(rule_.width(), 0);
  for (int leg = 0; leg < count(sectors); ++leg) {
    add_codes(rule_.moduli(), sum, 1, rule_.flow(leg, sectors[leg]), sum);
  }
  const int root = fusion_graph_.find(sum);
  return {sector_of_root_[root], fusion_graph_.offset(root, [&](int leg) { return sectors[leg]; })};
}

}  // namespace symtensor::detail
