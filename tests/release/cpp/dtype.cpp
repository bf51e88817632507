#include <symtensor/dtype.hpp>

#include "check.hpp"

namespace st = symtensor;

static_assert(st::Element<float> && !st::Element<int>);
static_assert(std::is_same_v<st::Scalar, std::complex<double>>);
static_assert(st::dtype_of<std::complex<float>> == st::DType::complex64);
static_assert(st::promote(st::DType::float64, st::DType::complex64) == st::DType::complex128);
static_assert(st::itemsize(st::DType::float32) == 4 && !st::is_complex(st::DType::float64));

int main() { check(printed(st::DType::complex128) == "complex128"); }
