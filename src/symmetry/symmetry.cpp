#include "symtensor/symmetry.hpp"

#include <algorithm>
#include <numeric>

#include "support/message.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor {

using namespace detail;

namespace {

// Whether the leg's k-points, counted from the first, are closed under addition.
bool is_whole_mesh(const Sectors& sectors) {
  const ChargeTable& points = sectors.codes;
  ChargeTable spanned(count(sectors.moduli));
  std::vector<int64_t> sum(sectors.moduli.size());
  spanned.intern(sum);
  for (int generator = 0; generator < points.size(); ++generator) {
    if (spanned.find(points[generator]) >= 0) continue;
    for (int known = 0; known < spanned.size(); ++known) {
      add_codes(sectors.moduli, spanned[known], 1, points[generator], sum);
      if (points.find(sum) < 0) return false;
      spanned.intern(sum);
    }
  }
  return true;
}

// A leg may hold part of a mesh that another holds whole. Points with gaps all round, such as
// an irreducible wedge, would silently lose the blocks that momentum conservation needs.
void require_mesh(const std::vector<Leg>& legs) {
  std::vector<int64_t> whole;
  for (const Leg& leg : legs) {
    if (leg.is_plain()) continue;
    const Sectors& sectors = sectors_of(leg);
    whole.resize(sectors.moduli.size(), 1);
    if (!is_whole_mesh(sectors)) continue;
    for (int i = 0; i < count(whole); ++i) whole[i] = std::lcm(whole[i], sectors.moduli[i]);
  }
  for (int leg = 0; leg < count(legs); ++leg) {
    const Sectors& sectors = sectors_of(legs[leg]);
    for (int i = 0; i < count(sectors.moduli); ++i) {
      if (whole[i] % sectors.moduli[i] == 0) continue;
      fail("the ", sectors.list.size(), " k-points of leg ", leg,
           " form no mesh: they are only part of a ", joined(sectors.moduli, " x "), " grid");
    }
  }
}

void require_fit(const Symmetry& sym, const std::vector<int64_t>& block_shape) {
  const std::vector<int>& signs = sym.signs.values();
  const auto symmetric = count(signs) - std::ranges::count(signs, 0);
  if (symmetric != count(sym.sectors)) {
    fail("the signs ", tuple(signs), " name ", symmetric, " symmetric legs, but there are ",
         sym.sectors.size(), " lists of sectors");
  }
  if (signs.size() != block_shape.size()) {
    fail("the symmetry has ", signs.size(), " legs, but the block shape ", tuple(block_shape),
         " has ", block_shape.size());
  }
}

}  // namespace

Signs::Signs(std::string_view signs) {
  for (const char sign : signs) {
    if (sign == ' ') continue;
    if (sign != '+' && sign != '-' && sign != '0') {
      fail("the signs \"", signs, "\" may hold only '+', '-' and '0'");
    }
    values_.push_back(sign == '0' ? 0 : sign == '+' ? 1 : -1);
  }
}

std::vector<Leg> Symmetry::legs(const std::vector<int64_t>& block_shape) const {
  require_fit(*this, block_shape);
  std::vector<Leg> legs;
  auto charges = sectors.begin();
  for (int leg = 0; leg < count(block_shape); ++leg) {
    const auto make_leg = [&] {
      if (signs.values()[leg] == 0) return Leg::plain(block_shape[leg]);
      std::vector<Sector> list;
      for (const Charge& charge : *charges++) list.push_back({charge, block_shape[leg]});
      return Leg(group, list, signs.values()[leg]);
    };
    legs.push_back(within([&] { return text("leg ", leg); }, make_leg));
  }
  if (group.is_crystal()) require_mesh(legs);
  return legs;
}

std::vector<int64_t> Symmetry::reduced_shape(const std::vector<int64_t>& block_shape) const {
  require_fit(*this, block_shape);
  std::vector<int64_t> shape;
  for (int leg = 0; leg + 1 < count(sectors); ++leg) shape.push_back(count(sectors[leg]));
  shape.insert(shape.end(), block_shape.begin(), block_shape.end());
  return shape;
}

}  // namespace symtensor
