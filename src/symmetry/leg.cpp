#include "symtensor/leg.hpp"

#include <algorithm>
#include <bit>
#include <numeric>
#include <ostream>

#include "support/message.hpp"
#include "symmetry/lattice.hpp"
#include "symmetry/sectors.hpp"

namespace symtensor {

using namespace detail;

namespace {

Charge as_stored(const Group& group, const Charge& charge) {
  return group.is_crystal() && charge.is_kpoint() ? charge : group.reduce(charge);
}

// Fills in `moduli` and `codes`, and returns the sector number of each charge.
std::vector<int> encode(Sectors& sectors, const std::vector<Charge>& charges) {
  Mesh mesh{sectors.group.moduli(), {}};
  if (sectors.group.is_crystal()) {
    std::vector<Point> points;
    points.reserve(charges.size());
    for (const Charge& charge : charges) points.push_back(charge.coordinates());
    mesh = find_mesh(Access::lattice(sectors.group), points);
  } else {
    for (const Charge& charge : charges) {
      mesh.codes.insert(mesh.codes.end(), charge.integers().begin(), charge.integers().end());
    }
  }
  const std::size_t width = mesh.moduli.size();
  sectors.moduli = std::move(mesh.moduli);
  sectors.codes = ChargeTable(static_cast<int>(width));
  std::vector<int> numbers(charges.size());
  for (std::size_t i = 0; i < charges.size(); ++i) {
    numbers[i] = sectors.codes.intern(Code(mesh.codes).subspan(i * width, width));
  }
  return numbers;
}

// Derives `sizes`, `starts` and `hash` from the list.
void measure(Sectors& sectors) {
  sectors.starts = {0};
  for (const int64_t n : sectors.moduli) sectors.hash = mix(sectors.hash, n);
  for (const auto& [charge, size] : sectors.list) {
    if (size < 0) fail("sector ", charge, " has the negative size ", size);
    sectors.sizes.push_back(size);
    sectors.starts.push_back(capped_sum(sectors.starts.back(), capped_product(size, 1)));
    sectors.hash = mix(sectors.hash, size);
    for (const int64_t q : charge.integers()) sectors.hash = mix(sectors.hash, q);
    for (const double x : charge.coordinates()) {
      sectors.hash = mix(sectors.hash, std::bit_cast<std::uint64_t>(x));
    }
  }
  if (sectors.starts.back() > max_elements) fail("a leg is limited to ", max_elements, " indices");
}

std::shared_ptr<const Sectors> make_sectors(const Group& group, const std::vector<Sector>& list) {
  auto sectors = std::make_shared<Sectors>();
  sectors->group = group;
  std::vector<Charge> charges;
  charges.reserve(list.size());
  for (const Sector& sector : list) charges.push_back(as_stored(group, sector.charge));
  const std::vector<int> numbers = encode(*sectors, charges);
  for (int s = 0; s < count(list); ++s) {
    if (numbers[s] != s) {
      fail("sectors number ", numbers[s], " and ", s, " of a leg have the same charge in ", group,
           ": ", list[numbers[s]].charge, " and ", list[s].charge);
    }
    sectors->list.push_back({std::move(charges[s]), list[s].size});
  }
  if (group.is_trivial() && list.empty()) fail("a leg without symmetry needs its one sector");
  measure(*sectors);
  return sectors;
}

}  // namespace

Leg::Leg(std::shared_ptr<const Sectors> sectors, int sign)
    : sectors_(std::move(sectors)), sign_(is_plain() ? 0 : sign) {
  if (sign > max_sign || sign < -max_sign) {
    fail("the sign ", sign, " is beyond the limit of ", max_sign);
  }
}

Leg::Leg(const Group& group, const std::vector<Sector>& sectors, int sign)
    : Leg(make_sectors(group, sectors), sign) {}

Leg Leg::from_charges(const Group& group, const std::vector<Charge>& charges, int sign) {
  if (group.is_trivial() && charges.empty()) return plain(0);
  auto sectors = std::make_shared<Sectors>();
  sectors->group = group;
  std::vector<Charge> stored;
  stored.reserve(charges.size());
  for (const Charge& charge : charges) stored.push_back(as_stored(group, charge));
  const std::vector<int> numbers = encode(*sectors, stored);
  for (int i = 0; i < count(numbers); ++i) {
    if (numbers[i] == count(sectors->list)) sectors->list.push_back({stored[i], 0});
    ++sectors->list[numbers[i]].size;
  }
  measure(*sectors);
  if (!std::ranges::is_sorted(numbers)) {
    std::vector<int64_t> next = sectors->starts;
    sectors->positions.resize(numbers.size());
    for (int i = 0; i < count(numbers); ++i) sectors->positions[next[numbers[i]]++] = i;
    for (const int64_t i : sectors->positions) sectors->hash = mix(sectors->hash, i);
  }
  return {std::move(sectors), sign};
}

Leg Leg::plain(int64_t size) {
  if (size < 0) fail("a leg cannot have the negative size ", size);
  return {Group(), {Sector{Charge(), size}}, 0};
}

const Group& Leg::group() const { return sectors_->group; }
int64_t Leg::size() const { return sectors_->starts.back(); }
const std::vector<Sector>& Leg::sectors() const { return sectors_->list; }
Leg Leg::with_sign(int sign) const { return {sectors_, sign}; }

int Leg::find(const Charge& charge) const {
  const Charge reduced = group().reduce(charge);
  if (!group().is_crystal()) return sectors_->codes.find(reduced.integers());
  if (sectors().empty()) return -1;
  const Lattice& lattice = Access::lattice(group());
  const Point origin = lattice.to_fractions(sectors()[0].charge.coordinates());
  const Point point = lattice.to_fractions(reduced.coordinates());
  std::vector<int64_t> code;
  for (int axis = 0; axis < lattice.rank(); ++axis) {
    const auto step = lattice.snap(point[axis] - origin[axis], axis, sectors_->moduli[axis]);
    if (!step) return -1;
    code.push_back(*step);
  }
  return sectors_->codes.find(code);
}

std::vector<int64_t> Leg::positions(int sector) const {
  if (sector < 0 || sector >= count(sectors())) {
    fail("there is no sector number ", sector, " in a leg of ", sectors().size(), " sectors");
  }
  std::vector<int64_t> result(sectors_->sizes[sector]);
  for (int64_t i = 0; i < std::ssize(result); ++i) result[i] = sectors_->position(sector, i);
  return result;
}

bool Leg::operator==(const Leg& other) const {
  return sign_ == other.sign_ && !sector_mismatch(*this, "", other, "");
}

std::ostream& operator<<(std::ostream& stream, const Leg& leg) {
  if (leg.is_plain()) return stream << "plain " << leg.size();
  constexpr int most = 10;
  const int total = count(leg.sectors());
  std::vector<std::string> shown;
  for (int s = 0; s < std::min(total, leg.group().is_crystal() ? 2 : most); ++s) {
    shown.push_back(text(leg.sectors()[s].charge, ": ", leg.sectors()[s].size));
  }
  if (total > count(shown)) shown.push_back(text("... ", total, " sectors"));
  if (leg.sign() == 1 || leg.sign() == -1) {
    stream << (leg.sign() > 0 ? '+' : '-');
  } else {
    stream << leg.sign() << '*';
  }
  return stream << '{' << joined(shown) << '}'
                << (sectors_of(leg).positions.empty() ? "" : " interleaved");
}

}  // namespace symtensor
