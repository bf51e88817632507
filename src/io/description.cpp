#include "io/description.hpp"

#include <algorithm>
#include <type_traits>

#include "support/message.hpp"
#include "symmetry/lattice.hpp"
#include "symmetry/parts.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor::detail {
namespace {

enum LegKind : std::uint8_t { plain, by_sector, by_index };

template <class T>
void append(std::vector<T>& to, const std::vector<T>& from) {
  to.insert(to.end(), from.begin(), from.end());
}

LegKind kind_of(const Leg& leg) {
  const Sectors& sectors = sectors_of(leg);
  if (leg.is_plain()) return plain;
  // A fine mesh is recognised only in as many points as it has divisions.
  const bool needs_points = leg.group().is_crystal() &&
                            std::ranges::max(sectors.moduli) > finest_mesh(count(sectors.list));
  return sectors.positions.empty() && !needs_points ? by_sector : by_index;
}

// Hands out a vector piece by piece.
template <class T>
class Cursor {
 public:
  Cursor(const char* name, const std::vector<T>& values) : name_(name), rest_(values) {}

  std::vector<T> take(int64_t length) {
    if (length < 0 || length > std::ssize(rest_)) fail("'", name_, "' is too short for the legs");
    std::vector<T> taken(rest_.begin(), rest_.begin() + length);
    rest_ = rest_.subspan(length);
    return taken;
  }
  T next() { return take(1)[0]; }
  void require_end() const {
    if (!rest_.empty()) fail("'", name_, "' is too long for the legs");
  }

 private:
  const char* name_;
  std::span<const T> rest_;
};

Group group_from(const Description& description) {
  if (!description.fermionic_factors.empty()) {
    std::vector<int> factors;
    factors.reserve(description.fermionic_factors.size());
    for (const int64_t factor : description.fermionic_factors) {
      factors.push_back(static_cast<int>(std::clamp<int64_t>(factor, -1, max_table)));
    }
    return Group(description.moduli).fermionic(factors);
  }
  if (description.reciprocal_vectors.empty()) return Group(description.moduli);
  const int64_t dimension = std::ssize(description.total_kpoint);
  const int64_t numbers = std::ssize(description.reciprocal_vectors);
  if (!description.moduli.empty() || dimension == 0 || numbers % dimension != 0 ||
      numbers / dimension > dimension) {
    fail("'reciprocal_vectors' does not fit 'moduli' and 'total_kpoint'");
  }
  Cursor rows("reciprocal_vectors", description.reciprocal_vectors);
  std::vector<std::vector<double>> vectors(numbers / dimension);
  for (std::vector<double>& row : vectors) row = rows.take(dimension);
  return Group::crystal(vectors);
}

class LegReader {
 public:
  explicit LegReader(const Description& description)
      : group_(group_from(description)),
        width_(count(description.total) + count(description.total_kpoint)),
        signs_("signs", description.signs),
        counts_("sector_counts", description.sector_counts),
        sizes_("sector_sizes", description.sector_sizes),
        charges_("sector_charges", description.sector_charges),
        kpoints_("sector_kpoints", description.sector_kpoints),
        indices_("index_sectors", description.index_sectors) {}

  const Group& group() const { return group_; }

  Leg next(int64_t kind) {
    const int64_t sign = signs_.next();
    const std::vector<int64_t> sizes = sizes_.take(counts_.next());
    if (kind == plain && sizes.size() == 1 && sign == 0) return Leg::plain(sizes[0]);
    if ((kind != by_sector && kind != by_index) || group_.is_trivial()) {
      fail("no leg of kind ", kind, " has ", sizes.size(), " sectors and sign ", sign, " in ",
           group_);
    }
    if (sign < -max_sign || sign > max_sign) fail("the sign ", sign, " is beyond the limit");
    std::vector<Sector> sectors;
    sectors.reserve(sizes.size());
    for (const int64_t size : sizes) {
      sectors.push_back({group_.is_crystal() ? Charge::kpoint(kpoints_.take(width_))
                                             : Charge(charges_.take(width_)),
                         size});
    }
    if (kind == by_sector) return {group_, sectors, static_cast<int>(sign)};
    return by_indices(sectors).with_sign(static_cast<int>(sign));
  }

  void require_end() const {
    for (const auto* cursor : {&signs_, &counts_, &sizes_, &charges_, &indices_}) {
      cursor->require_end();
    }
    kpoints_.require_end();
  }

 private:
  Leg by_indices(const std::vector<Sector>& sectors) {
    std::vector<Charge> charges;
    for (const Sector& sector : sectors) {
      for (const int64_t number : indices_.take(sector.size)) {
        if (number < 0 || number >= std::ssize(sectors)) {
          fail("'index_sectors' names sector ", number, " of a leg that has ", sectors.size());
        }
        charges.push_back(sectors[number].charge);
      }
    }
    Leg leg = Leg::from_charges(group_, charges);
    const auto same = [&](const Sector& a, const Sector& b) {
      return a.size == b.size && group_.equal(a.charge, b.charge);
    };
    if (!std::ranges::equal(leg.sectors(), sectors, same)) {
      fail("'index_sectors' does not fit the sizes and the order of the sectors");
    }
    return leg;
  }

  Group group_;
  int64_t width_;
  Cursor<int64_t> signs_, counts_, sizes_, charges_;
  Cursor<double> kpoints_;
  Cursor<int64_t> indices_;
};

Description describe(const std::vector<Leg>& legs, const Rule& rule, Origin origin);

// For each leg: 0, or else the version of the description of its parts, and then that.
void describe_parts(const std::vector<Leg>& legs, Description& whole) {
  whole.version = 2;
  for (const Leg& leg : legs) {
    const std::vector<Leg>& parts = sectors_of(leg).parts;
    if (parts.empty()) {
      whole.part_integers.push_back(0);
      continue;
    }
    Description own = describe(parts, Rule(parts, {}), Origin::legs);
    whole.part_integers.push_back(own.version);
    own.for_each([&]<class T>(const char*, const std::vector<T>& values) {
      whole.part_integers.push_back(std::ssize(values));
      if constexpr (std::is_integral_v<T>) {
        append(whole.part_integers, values);
      } else {
        append(whole.part_reals, values);
      }
    });
  }
}

Description describe(const std::vector<Leg>& legs, const Rule& rule, Origin origin) {
  Description result;
  result.moduli = rule.group().moduli();
  for (const auto& row : rule.group().reciprocal_vectors()) append(result.reciprocal_vectors, row);
  result.total = rule.total().integers();
  result.total_kpoint = rule.total().coordinates();
  result.reduced_form = {origin == Origin::papers_form ? 1 : 0};
  for (const Leg& leg : legs) {
    const Sectors& sectors = sectors_of(leg);
    result.leg_kinds.push_back(kind_of(leg));
    result.signs.push_back(leg.sign());
    result.sector_counts.push_back(count(sectors.list));
    append(result.sector_sizes, sectors.sizes);
    for (const Sector& sector : sectors.list) {
      append(result.sector_charges, sector.charge.integers());
      append(result.sector_kpoints, sector.charge.coordinates());
    }
    if (result.leg_kinds.back() != by_index) continue;
    for (const int sector : sectors.sector_by_position()) result.index_sectors.push_back(sector);
  }
  const auto is_fused = [](const Leg& leg) { return !sectors_of(leg).parts.empty(); };
  const bool is_fermionic = rule.group().is_fermionic();
  if (is_fermionic || std::ranges::any_of(legs, is_fused)) describe_parts(legs, result);
  if (!is_fermionic) return result;
  result.version = 3;
  for (const int factor : rule.group().fermionic_factors())
    result.fermionic_factors.push_back(factor);
  for (const Leg& leg : legs) result.conjugated_legs.push_back(sectors_of(leg).conjugated ? 1 : 0);
  return result;
}

std::vector<Leg> legs_from(const Description& description, int depth);

void read_parts(const Description& whole, std::vector<Leg>& legs, int depth) {
  if (depth > max_recorded_legs) fail("the parts of a leg are nested too deeply");
  Cursor integers("part_integers", whole.part_integers);
  Cursor reals("part_reals", whole.part_reals);
  Cursor conjugated("conjugated_legs", whole.conjugated_legs);
  for (Leg& leg : legs) {
    const bool is_conjugated = whole.version >= 3 && conjugated.next() != 0;
    Description own;
    own.version = integers.next();
    if (own.version == 0) continue;
    own.for_each([&]<class T>(const char*, std::vector<T>& values) {
      const int64_t length = integers.next();
      if constexpr (std::is_integral_v<T>) {
        values = integers.take(length);
      } else {
        values = reals.take(length);
      }
    });
    std::vector<Leg> parts = legs_from(own, depth + 1);
    if (count(parts) > max_order) fail("a leg has ", parts.size(), " parts");
    leg = with_parts(leg, std::move(parts), is_conjugated);
  }
  integers.require_end();
  reals.require_end();
  conjugated.require_end();
}

std::vector<Leg> legs_from(const Description& description, int depth) {
  LegReader reader(description);
  const bool crystal = reader.group().is_crystal();
  if (description.total.size() != description.moduli.size() ||
      description.total_kpoint.empty() == crystal) {
    fail("the total does not fit the group, ", reader.group());
  }
  if (description.reduced_form.size() != 1) fail("'reduced_form' must hold one number");
  std::vector<Leg> legs;
  legs.reserve(description.leg_kinds.size());
  for (const int64_t kind : description.leg_kinds) {
    legs.push_back(
        within([&] { return text("leg ", legs.size()); }, [&] { return reader.next(kind); }));
  }
  reader.require_end();
  if (description.version >= 2) read_parts(description, legs, depth);
  return legs;
}

}  // namespace

Description describe(const Structure& structure) {
  return describe(structure.legs(), structure.rule(), structure.origin());
}

StructurePtr structure_from(const Description& description) {
  std::vector<Leg> legs = legs_from(description, 0);
  const bool crystal = !description.total_kpoint.empty();
  return Structure::make(
      std::move(legs),
      crystal ? Charge::kpoint(description.total_kpoint) : Charge(description.total),
      description.reduced_form[0] != 0 ? Origin::papers_form : Origin::legs);
}

}  // namespace symtensor::detail
