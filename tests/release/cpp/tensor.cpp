#include <symtensor/tensor.hpp>

#include <utility>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Leg a(st::Group(2), {{0, 2}, {1, 2}});
  st::Tensor t = st::ones({a, -a}, 1, st::DType::float64);
  check(t.ndim() == 2 && t.legs()[1] == -a && t.group() == a.group() && t.total() == 1);
  check(t.size() == 8 && t.nbytes() == 64 && t.nblocks() == 2 && t.dtype() == st::DType::float64);
  check(t.dense_shape() == st::Shape{4, 4} && t.shape() == st::Shape{2, 2});
  check(t.block_sectors() == std::vector<std::vector<int>>{{0, 1}, {1, 0}});

  const st::Tensor view = t.view(), copy = t, conjugate = t.conj();
  t.block({0, 1}).at<double>(0, 1) = 2;
  t.block_at({1, 0}).at<double>(0, 0) = 3;
  t.flat().at<double>(7) = 4;
  t.array().at<double>(0, 0, 0) = 5;
  check(view.flat().to_vector<double>() == std::vector<double>{5, 2, 1, 1, 3, 1, 1, 4});
  check(copy.block({0, 1}).get<double>(0, 1) == 1 && conjugate.array().get<double>(0, 0, 0) == 1);
  check(t.transpose({1, 0}).to_dense().get<double>(3, 0) == 2 && !view.block_at({0, 1}).writable());
  check(t.transpose().copy().astype(st::DType::float32).flat().get<float>(0) == 3);

  check(st::array(t.array(), t.sym()).flat().data() == t.flat().data());
  check(st::array(t.to_dense()).group().is_trivial() && st::Tensor().item() == 0.0);
  check(st::from_dense(t.to_dense(), t.legs(), 1, 1e-9).flat().get<double>(7) == 4);
  check(st::zeros({a}).size() == 2 && st::identity(a).flat().get<double>(3) == 1);
  check(st::zeros_like(t, st::DType::complex64).nbytes() == st::zeros_like(t).nbytes());
  check(st::random({a}, {}, st::DType::float64, 5).flat().get<double>(0) == 0.9798413679101445);
  const st::Tensor moved = std::move(t);
  check(printed(moved).starts_with("Tensor(float64, dense shape (4, 4), 2 blocks"));
}
