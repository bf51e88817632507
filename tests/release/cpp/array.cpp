#include <symtensor/array.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  const st::Array owned(std::vector<double>{1, 2, 3, 4, 5, 6}, st::Shape{2, 3});
  check(owned.dtype() == st::DType::float64 && owned.ndim() == 2 && owned.size() == 6);
  check(owned.shape() == st::Shape{2, 3} && owned.strides() == st::Shape{3, 1});
  owned.at<double>(1, 0) = 7;

  const st::Array view(static_cast<const double*>(owned.data()), {3, 2}, {1, 3});
  check(!view.writable() && view.get<double>(0, 1) == 7);
  const st::Array shared(owned.data(), owned.dtype(), {6}, {}, owned.owner(), true);
  check(shared.to_vector<std::complex<double>>()[3] == 7.0);

  const st::Array copy = st::Array::zeros({3, 2}, st::DType::float32);
  copy.assign(view);
  check(copy.to_vector<float>() == std::vector<float>{1, 7, 2, 5, 3, 6});
}
