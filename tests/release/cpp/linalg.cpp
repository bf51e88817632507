#include <symtensor/linalg.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(2), {{0, 1}, {1, 2}});
  const st::Tensor m = st::ones({a, -a});
  const auto value = [](const st::Tensor& t, int i) { return t.block({1, 1}).get<double>(i, i); };

  const auto [u, s, vh, weight] = st::svd(m, {0}, {.max_rank = 1});
  check(near(value(s, 0), 2) && near(weight, 0.2) && u.ndim() == 2 && vh.ndim() == 2);
  const st::Svd whole = st::svd(m, {0}, st::Truncation{std::nullopt, 1e-12, 1e-8});
  check(whole.U.size() == 3 && whole.S.size() == 2 && whole.Vh.size() == 3);
  check(near(whole.discarded_weight, 0));

  const auto [q, r] = st::qr(m, {0});
  const st::Qr qr = {.Q = q, .R = r};
  check(near(value(qr.Q, 0) * value(qr.R, 0), 1));
  const auto [d, v] = st::eigh(m, {0});
  const st::Eigh eigh = {.D = d, .V = v};
  check(near(value(eigh.D, 1), 2) && near(std::pow(value(eigh.V, 1), 2), 0.5));
}
