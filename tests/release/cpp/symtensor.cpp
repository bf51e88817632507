#include <symtensor/symtensor.hpp>

#include "check.hpp"

namespace st = symtensor;

// One name from each header that it brings along.
int main() {
  const st::Symmetry sym = {"+-", {{0, 1}, {0, 1}}, 0, st::Group(2)};
  const st::Tensor m = st::array(st::Array::zeros({2, 2, 2}, st::DType::float64), sym) + 1.0;
  const st::Leg fused = st::fuse(m.legs());
  check(fused.size() == 16 && near(st::norm(st::qr(st::matmul(m, m), {0}).R), std::sqrt(32)));
  check(st::cache_info().entries > 0);
}
