#include <iostream>
#include <symtensor/symtensor.hpp>

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(2), {{0, 5}, {1, 5}});  // Z2: charge -> size
  const st::Tensor u = st::ones({a, a, -a, -a});
  const st::Tensor w = st::einsum("abkl,klij->abij", u, u);
  std::cout << w << '\n' << st::explain("abkl,klij->abij", u, u) << '\n';
  std::cout << "every element is " << w.block({0, 1, 1, 0}).get<double>(0, 0, 0, 0) << '\n';
}
