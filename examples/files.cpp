#include <symtensor/hdf5.hpp>
#include <symtensor/symtensor.hpp>

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(0), {{-1, 2}, {0, 4}, {1, 2}});
  const st::Tensor t = st::random({a, a, -a});
  st::save("t.h5", t);
  return st::allclose(st::load("t.h5"), t, 0, 0) ? 0 : 1;
}
