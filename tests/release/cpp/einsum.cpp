#include <symtensor/einsum.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(2), {{0, 2}, {1, 3}});
  const st::Tensor m = st::ones({a, -a});
  const auto corner = [](const st::Tensor& t) { return t.block({1, 1}).get<double>(0, 0); };
  check(corner(st::einsum("ij,jk,kl", m, m, m)) == 9 && st::einsum("ii", m).item() == 5.0);
  check(corner(st::einsum(st::subscripts({{0, 1}, {1, 2}}, {{0, 2}}), m, m)) == 3);
  check(corner(st::tensordot(m, m, {1}, {0})) == 3 && corner(st::tensordot(m, m, 1)) == 3);
  check(corner(st::matmul(m, m)) == 3 && st::vdot(m, m) == 13.0);
  check(st::tensordot(m, m).item() == 13.0 && st::Operand(m)->ndim() == (*st::Operand(m)).ndim());

  st::Tensor out = m;
  st::einsum("ij,jk", m, m, {.out = &out, .alpha = 2.0, .beta = 1.0, .backend = st::Backend::blas});
  const st::Path path = {{1, 2}, {0, 1}};
  const st::EinsumOptions options = {&out, 1.0, 1.0, st::Backend::native, path};
  check(corner(st::einsum("ij,jk,kl", {m, m, m}, options)) == 16);

  const st::Explanation plan = st::explain("ij,jk->ik", m, m);
  const st::Explanation::Step& step = plan.steps[0];
  const st::Explanation::Gemm& gemm = step.gemms[0];
  check(plan.flops == 70 && plan.dense_flops == 250 && plan.result_bytes == 104);
  check(plan.subscripts == step.subscripts && step.flops == 70 && step.result_bytes == 104);
  check(gemm.m * gemm.k * gemm.n * gemm.count == 8 && plan.path.size() == 1 && plan.ranks.empty());
  check(plan.workspace_bytes >= 0 && plan.plan_bytes > 0 && printed(plan).starts_with("einsum"));
  const st::Explanation::Rank rank = st::explain("ij,jk", {m, m}, {}, 1).ranks[0];
  check(rank.flops == 70 && rank.bytes_sent == 0 && rank.peak_bytes > 0);
}
