#include <symtensor/algebra.hpp>

#include <functional>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Tensor one = st::ones({}), two = one + one;
  check(((two - one) * two / (two * two)).item() == 0.5 && (-two).item() == -2.0);
  check((((two + 1.0) - 2) * 6.0F / st::Scalar(0, 2)).item() == st::Scalar(0, -3));
  check((24 / (2.0 * (10 - (1.0 + two)) - two)).item() == 2.0);
  // They are functions, and so take what converts to a tensor.
  check(st::operator+(std::cref(one), two).item() == 3.0);

  st::Tensor t = two;
  (((t += two) *= two) -= two) /= two;
  (((t += 1.0) *= 3.0) -= 2.0) /= 5.0;
  st::add_scaled(t, 3.0, one);
  check(t.item() == 5.0);
  st::assign(t, two);
  const st::Tensor z = t * st::Scalar(3, 4);
  check(st::real(z).item() == 6.0 && st::imag(z).item() == 8.0 && near(st::norm(z), 10));
  check(st::allclose(t, two) && !st::allclose(one, two) && st::allclose(one, two, 0, 1));
}
