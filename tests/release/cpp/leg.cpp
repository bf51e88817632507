#include <symtensor/leg.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Leg leg(st::Group(0), {{-1, 2}, st::Sector{.charge = 1, .size = 1}}, -1);
  const auto& [charge, size] = leg.sectors()[0];
  check(charge == st::Charge(-1) && size == 2 && leg.size() == 3 && leg.sign() == -1);
  check(leg.group() == st::Group(0) && leg.find(1) == 1 && leg.find(0) == -1);
  check(-leg == leg.with_sign(1) && -leg == st::Leg::from_charges(st::Group(0), {-1, -1, 1}));
  check(st::Leg::from_charges(st::Group(2), {0, 1, 0}, -1).positions(0) ==
        std::vector<std::int64_t>{0, 2});
  check(st::Leg::plain(4).is_plain() && printed(leg) == "-{-1: 2, 1: 1}");
}
