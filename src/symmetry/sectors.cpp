#include "symmetry/sectors.hpp"

#include <algorithm>
#include <bit>
#include <functional>

#include "support/message.hpp"
#include "support/range.hpp"
#include "symmetry/lattice.hpp"
#include "symmetry/parity.hpp"

namespace symtensor::detail {
namespace {

std::string charge_list(const Sectors& sectors) {
  constexpr int most = 8;
  std::vector<std::string> shown;
  for (int s = 0; s < std::min(most, count(sectors.list)); ++s) {
    shown.push_back(text(sectors.list[s].charge));
  }
  if (count(sectors.list) > most) shown.emplace_back("...");
  return "[" + joined(shown) + "]";
}

}  // namespace

void append_run(std::vector<SectorRun>& runs, const SectorRun& run) {
  if (run.length <= 0) return;
  if (!runs.empty()) {
    SectorRun& last = runs.back();
    if (last.sector == run.sector && last.step == run.step &&
        last.index + last.step * last.length == run.index) {
      last.length += run.length;
      return;
    }
  }
  runs.push_back(run);
}

std::vector<int> Sectors::sector_by_position() const {
  std::vector<int> result(starts.back());
  for (int s = 0; s < count(list); ++s) {
    for (int64_t i = 0; i < states(s); ++i) result[position(s, i)] = s;
  }
  return result;
}

SectorIndex Sectors::slot(int64_t wanted) const {
  if (positions.empty()) {
    const auto sector = std::ranges::upper_bound(starts, wanted) - starts.begin() - 1;
    return {static_cast<int>(sector), wanted - starts[sector]};
  }
  // Positions ascend within each sector, and none of an interleaved leg is empty.
  for (int sector = 0;; ++sector) {
    Range left = {0, sizes[sector]};
    while (left.size() > 1) {
      const int64_t middle = left.begin + left.size() / 2;
      (position(sector, middle) <= wanted ? left.begin : left.end) = middle;
    }
    if (position(sector, left.begin) == wanted) return {sector, left.begin};
  }
}

std::vector<SectorIndex> Sectors::slots() const {
  std::vector<SectorIndex> result(starts.back());
  for (int s = 0; s < count(list); ++s) {
    for (int64_t i = 0; i < sizes[s]; ++i) result[position(s, i)] = {s, i};
  }
  return result;
}

std::vector<SectorRun> Sectors::runs() const {
  std::vector<SectorRun> result;
  if (positions.empty()) {
    for (int s = 0; s < count(list); ++s) append_run(result, {s, 0, sizes[s]});
  } else if (run_starts.empty()) {
    for (const auto& [sector, index] : slots()) append_run(result, {sector, index, 1});
  } else {
    for (int run = 0, s = 0; run < count(positions); ++run) {
      while (starts[s + 1] <= run_starts[run]) ++s;
      result.push_back({s, run_starts[run] - starts[s], run_starts[run + 1] - run_starts[run]});
    }
    std::ranges::sort(result, {},
                      [&](const SectorRun& run) { return position(run.sector, run.index); });
  }
  return result;
}

void Sectors::update_hash() {
  hash = conjugated ? 1 : 0;
  for (const int factor : group.fermionic_factors()) hash = mix(hash, ~factor);
  for (const int64_t n : moduli) hash = mix(hash, n);
  for (const auto& [charge, size] : list) {
    hash = mix(hash, size);
    for (const int64_t q : charge.integers()) hash = mix(hash, q);
    for (const double x : charge.coordinates()) hash = mix(hash, std::bit_cast<std::uint64_t>(x));
  }
  for (const int64_t position : positions) hash = mix(hash, position);
  for (const Leg& part : parts) hash = mix(mix(hash, sectors_of(part).hash), part.sign());
  for (const Leg& one : merged) hash = mix(hash, sectors_of(one).hash);
}

bool Sectors::is_uniform() const {
  return std::ranges::adjacent_find(sizes, std::not_equal_to<>()) == sizes.end();
}

int64_t Sectors::bytes() const {
  constexpr int64_t heap_of_a_charge = 32;
  int64_t of_parts = 0;
  for (const Leg& part : parts) of_parts += sectors_of(part).bytes();
  for (const Leg& one : merged) of_parts += sectors_of(one).bytes();
  return int64_t{sizeof(Sectors)} + of_parts + bytes_of(list) + heap_of_a_charge * count(list) +
         bytes_of(sizes) + bytes_of(starts) + bytes_of(positions) + bytes_of(run_starts) +
         codes.bytes();
}

SlotFinder::SlotFinder(const Sectors& sectors) {
  if (!sectors.positions.empty() && sectors.run_starts.empty()) {
    slots_ = sectors.slots();
    return;
  }
  for (const SectorRun& run : sectors.runs()) {
    firsts_.push_back(sectors.position(run.sector, run.index));
    slots_.push_back({run.sector, run.index});
  }
}

int64_t multiplets(const Leg& leg) {
  int64_t sum = 0;
  for (const int64_t size : sectors_of(leg).sizes) sum += size;
  return sum;
}

int64_t sector_size(const Leg& leg, const Charge& charge) {
  const int sector = leg.is_plain() ? 0 : leg.find(charge);
  return sector < 0 ? 0 : leg.sectors()[sector].size;
}

int64_t largest_sector(const Leg& leg) {
  const std::vector<int64_t>& sizes = sectors_of(leg).sizes;
  return sizes.empty() ? 0 : std::ranges::max(sizes);
}

bool identical(const Leg& a, const Leg& b) {
  const Sectors& x = sectors_of(a);
  const Sectors& y = sectors_of(b);
  if (a.sign() != b.sign()) return false;
  if (&x == &y) return true;
  return x.hash == y.hash && std::ranges::equal(x.parts, y.parts, identical) &&
         std::ranges::equal(x.merged, y.merged, identical) && x.sizes == y.sizes &&
         x.positions == y.positions && x.run_starts == y.run_starts &&
         x.conjugated == y.conjugated && x.group == y.group &&
         std::ranges::equal(x.list, y.list, {}, &Sector::charge, &Sector::charge);
}

std::optional<std::string> sector_mismatch(const Leg& a, std::string_view owner_a, const Leg& b,
                                           std::string_view owner_b) {
  const bool takes_sign =
      is_graded(a) == is_graded(b) && a.group().has_su2() == b.group().has_su2();
  if (takes_sign && identical(a, b.with_sign(a.sign()))) return std::nullopt;
  const Sectors& x = sectors_of(a);
  const Sectors& y = sectors_of(b);
  const auto contrast = [&](const auto& first, const auto& second) {
    return text("has ", first, " in ", owner_a, ", but ", second, " in ", owner_b);
  };
  if (x.group != y.group) return contrast(x.group, y.group);
  if (a.is_plain() && a.size() == b.size()) return std::nullopt;
  if (a.is_plain()) return contrast(text("size ", a.size()), text("size ", b.size()));
  if (x.list.size() != y.list.size()) {
    return contrast(text(x.list.size(), " sectors ", charge_list(x)),
                    text(y.list.size(), " sectors ", charge_list(y)));
  }
  for (int s = 0; s < count(x.list); ++s) {
    if (x.group.equal(x.list[s].charge, y.list[s].charge)) continue;
    const bool reordered =
        std::ranges::all_of(x.list, [&](const Sector& one) { return b.find(one.charge) >= 0; });
    return contrast(text("sectors ", charge_list(x)), charge_list(y)) +
           text(reordered ? ": the order differs" : "", " (sector number ", s, " has charge ",
                x.list[s].charge, " against ", y.list[s].charge, ")");
  }
  for (int s = 0; s < count(x.list); ++s) {
    if (x.sizes[s] == y.sizes[s]) continue;
    return text("has size ", x.sizes[s], " in sector ", x.list[s].charge, " of ", owner_a,
                ", but size ", y.sizes[s], " in ", owner_b);
  }
  if (x.positions == y.positions && x.run_starts == y.run_starts) return std::nullopt;
  const std::vector<SectorRun> p = x.runs();
  const std::vector<SectorRun> q = y.runs();
  const auto [one, other] = std::ranges::mismatch(p, q);
  const int64_t at = x.position(one->sector, one->index) +
                     (one->sector == other->sector ? std::min(one->length, other->length) : 0);
  return contrast(text("charge ", x.list[x.slot(at).sector].charge, " at position ", at),
                  text("charge ", y.list[y.slot(at).sector].charge));
}

int first_occupied(const Leg& leg) {
  const auto& sizes = sectors_of(leg).sizes;
  return static_cast<int>(std::ranges::find_if(sizes, [](int64_t n) { return n > 0; }) -
                          sizes.begin());
}

bool varies(const Leg& leg, int coefficient, int factor) {
  const Sectors& sectors = sectors_of(leg);
  if (coefficient == 0 || leg.is_plain()) return false;
  const int first = first_occupied(leg);
  for (int s = first + 1; s < count(sectors.sizes); ++s) {
    const int64_t step = sectors.codes[s][factor] - sectors.codes[first][factor];
    if (sectors.sizes[s] > 0 && modulo(coefficient * step, sectors.moduli[factor]) != 0) {
      return true;
    }
  }
  return false;
}

bool is_constant(const Leg& leg, int coefficient) {
  for (int factor = 0; factor < count(sectors_of(leg).moduli); ++factor) {
    if (varies(leg, coefficient, factor)) return false;
  }
  return true;
}

Charge exact_charge(const Leg& leg, int sector) {
  const Sectors& sectors = sectors_of(leg);
  if (!leg.group().is_crystal()) return sectors.list[sector].charge;
  const Lattice& lattice = Access::lattice(leg.group());
  Point fractions = lattice.to_fractions(sectors.list[0].charge.coordinates());
  for (int axis = 0; axis < lattice.rank(); ++axis) {
    fractions[axis] += static_cast<double>(sectors.codes[sector][axis]) /
                       static_cast<double>(sectors.moduli[axis]);
  }
  return Charge::kpoint(lattice.from_fractions(fractions));
}

std::vector<Charge> charges_of(const Leg& leg) {
  std::vector<Charge> charges;
  charges.reserve(leg.sectors().size());
  for (const Sector& sector : leg.sectors()) charges.push_back(sector.charge);
  return charges;
}

bool flows_alike(const Leg& leg, int other_sign) {
  if (is_graded(leg)) return leg.sign() == other_sign;
  const Sectors& sectors = sectors_of(leg);
  for (int s = 0; s < count(sectors.sizes); ++s) {
    for (int factor = 0; factor < count(sectors.moduli) && sectors.sizes[s] > 0; ++factor) {
      const int64_t difference = (leg.sign() - other_sign) * sectors.codes[s][factor];
      if (modulo(difference, sectors.moduli[factor]) != 0) return false;
    }
  }
  return true;
}

std::vector<Leg> times(int sign, std::vector<Leg> legs) {
  for (Leg& leg : legs) leg = leg.with_sign(sign * leg.sign());
  return legs;
}

Leg with_sizes(const Leg& leg, int64_t size) {
  if (leg.is_plain()) return Leg::plain(size);
  std::vector<Sector> sectors = leg.sectors();
  for (Sector& sector : sectors) sector.size = size;
  return {leg.group(), sectors, leg.sign()};
}

}  // namespace symtensor::detail
