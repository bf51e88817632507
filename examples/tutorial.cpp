#include <symtensor/symtensor.hpp>
#include <vector>

namespace st = symtensor;

int main() {
  // The paper's form, on memory that stays ours: three sector axes, then a block of 2 x 2 x 2 x 2.
  std::vector<double> data(27 * 16, 1.0);
  const std::vector<st::Charge> z3 = {0, 1, 2};
  const st::Tensor u = st::array(st::Array(data.data(), {3, 3, 3, 2, 2, 2, 2}),
                                 {"++--", {z3, z3, z3, z3}, 0, st::Group(3)});

  st::Tensor w = st::einsum("abkl,klij->abij", u, u);                       // every element is 12
  st::einsum("abkl,klij->abij", u, u, {.out = &w, .alpha = 2, .beta = 1});  // now 36
  w.block({0, 1, 1, 0}).at<double>(0, 0, 0, 0) -= 36;

  const auto [U, S, Vh, discarded] = st::svd(w, {0, 1}, {.max_rank = 4});
  return st::allclose(st::einsum("abx,xy,yij->abij", U, S, Vh), w) ? 0 : 1;
}
