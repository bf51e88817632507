#include <symtensor/reshape.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(2), {{0, 1}, {1, 2}});
  const st::Tensor t = st::random({a, a, -a});
  const st::Tensor matrix = st::fuse(t, {0, 1});
  check(matrix.legs()[0] == st::fuse({a, a}));
  check(matrix.legs()[0] == st::Leg(st::Group(2), {{0, 5}, {1, 4}}));
  const auto values = [](const st::Tensor& one) { return one.flat().to_vector<double>(); };
  check(values(st::split(matrix, 0, {a, a})) == values(t));
  check(st::pad(t).shape() == st::Shape{2, 2, 2});
  check(values(st::unpad(st::pad(t), t.legs())) == values(t));
}
