#include <symtensor/distributed.hpp>

#include <symtensor/symtensor.hpp>

#include "check.hpp"

namespace st = symtensor;

namespace {

const st::Leg& leg() {
  static const st::Leg a(st::Group(2), {{0, 2}, {1, 3}});
  return a;
}

void make_and_describe(const st::Distribution& where) {
  const std::vector<st::Leg> legs = {leg(), -leg()};
  st::DistributedTensor t = st::random(where, legs, 1, st::DType::float64, 5);
  const st::Tensor whole = st::random(legs, 1, st::DType::float64, 5);
  check(st::allclose(t.gather(), whole) && st::allclose(t, st::distribute(whole, where, 0)));
  check(t.ndim() == 2 && t.legs() == legs && t.group() == st::Group(2) && t.total() == 1);
  check(t.size() == 12 && t.nbytes() == 96 && t.nblocks() == 2 && t.dtype() == whole.dtype());
  check(t.dense_shape() == st::Shape{5, 5} && t.sym().total == 1 && t.comm() == where.comm);
  check(t.engine() == where.engine && t.gather(0).has_value() == (t.local_offset() == 0));
  check(t.local().size() == 6 && printed(t).starts_with("DistributedTensor"));
  check(st::allclose(t.transpose({1, 0}).conj().copy().gather(), whole.transpose()));
  check(st::zeros_like(t.astype(st::DType::complex64), st::DType::float32).nbytes() == 48);
  check(st::zeros(MPI_COMM_WORLD, {st::Leg::plain(3)}).shape() == st::Shape{3});

  const auto fill = [](const st::LocalBlock& block) {
    const auto& [sectors, start, values] = block;
    values.at<double>(0) = static_cast<double>(sectors[0] + start[0] + 3);
  };
  const st::DistributedTensor vector = st::fromfunction(where, fill, {st::Leg::plain(2)});
  check(near(st::norm(vector), 5) && vector.local_blocks().size() == t.local_blocks().size());
}

void contract(const st::Distribution& where) {
  const st::DistributedTensor m = st::ones(where, {leg(), -leg()});
  check(st::allclose(st::matmul(m, m), st::tensordot(m, m, {1}, {0})) && st::vdot(m, m) == 13.0);
  check(st::tensordot(m, m).item() == 13.0 && st::einsum("ij,jk,ki", m, m, m).item() == 35.0);
  st::DistributedTensor out = st::ones(where, {});
  st::einsum("ij,ji", m, m, {.out = &out, .alpha = 2.0, .beta = 1.0});
  const st::DistributedOptions options = {&out, 1.0, 1.0, {{0, 1}}};
  check(st::einsum("ij,ji", st::DistributedOperands{m, m}, options).item() == 40.0);
  check(st::explain("ij,jk", {m, m}).ranks.size() == 2);
}

void add_and_multiply(const st::Distribution& where) {
  const st::DistributedTensor one = st::ones(where, {}), two = one + one;
  check(((two - one) * two / (two * two)).item() == 0.5 && (-two).item() == -2.0);
  check((((two + 1.0) - 2) * 6.0F / st::Scalar(0, 2)).item() == st::Scalar(0, -3));
  check((24 / (2.0 * (10 - (1.0 + two)) - two)).item() == 2.0);
  st::DistributedTensor t = two;
  (((t += two) *= two) -= two) /= two;
  (((t += 1.0) *= 3.0) -= 2.0) /= 5.0;
  st::add_scaled(t, 3.0, one);
  check(t.item() == 5.0);
  st::assign(t, two);
  const st::DistributedTensor z = t * st::Scalar(3, 4);
  check(st::real(z).item() == 6.0 && st::imag(z).item() == 8.0 && st::allclose(one, two, 0, 1));
}

}  // namespace

// On two ranks.
int main() {
  MPI_Init(nullptr, nullptr);
  check(st::available_engines()[0] == st::Engine::scalapack);
  for (const st::Engine engine : st::available_engines()) {
    check(engine == st::Engine::scalapack || engine == st::Engine::cyclops);
    make_and_describe({MPI_COMM_WORLD, engine});
    contract({MPI_COMM_WORLD, engine});
    add_and_multiply({MPI_COMM_WORLD, engine});
  }
  MPI_Finalize();
}
