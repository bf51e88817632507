#include <symtensor/symmetry.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const std::vector<st::Charge> z3 = {0, 1, 2};
  const st::Symmetry sym = {"+0-", {z3, z3}, 1, st::Group(3)};
  const auto& [signs, sectors, total, group] = sym;
  check(signs.values() == st::Signs{1, 0, -1}.values() && sectors.size() == 2);
  check(st::Signs(std::string_view("-")).values() == st::Signs(std::vector{-1}).values());
  check(group.equal(total, 4) && sym.legs({2, 5, 4})[2].size() == 12);
  check(sym.reduced_shape({2, 5, 4}) == std::vector<std::int64_t>{3, 2, 5, 4});
}
