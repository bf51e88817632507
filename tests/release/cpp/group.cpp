#include <symtensor/group.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Group product(3, 0);
  check(product == st::Group(std::vector<std::int64_t>{3, 0}) && product.moduli().size() == 2);
  check(product.reduce({4, -1}) == st::Charge{1, -1} && product.equal(st::Charge(), 0));
  check(product.add({1, 1}, {1, 2}, 2).integers() == std::vector<std::int64_t>{0, 5});
  check(st::Group().is_trivial() && printed(product) == "Z3 x U(1)");
  check(printed(st::Charge(std::vector<std::int64_t>{1, 2})) == "(1, 2)");

  const st::Group crystal = st::Group::crystal({{2.0}});
  const st::Charge k = crystal.add(st::Charge::kpoint({0.5}), st::Charge::kpoint({1.0}));
  check(crystal.is_crystal() && crystal.reciprocal_vectors()[0][0] == 2);
  check(k.is_kpoint() && near(k.coordinates()[0], -0.5));
}
