// Random symmetric tensors beside their dense forms, and a naive loop to contract those. Nothing
// here uses the library's planner, or its idea of which elements are allowed.
#pragma once

#include <gtest/gtest.h>

#include <complex>
#include <cstdint>
#include <map>
#include <random>
#include <string>
#include <symtensor/symtensor.hpp>
#include <vector>

namespace oracle {

namespace st = symtensor;
using Values = std::vector<std::complex<double>>;
using Code = std::vector<std::int64_t>;

struct World {
  /// 0 is U(1). For a crystal, the mesh.
  Code moduli;
  bool crystal = false;
};

/// A charge and a size per sector.
using Axis = std::vector<std::pair<Code, std::int64_t>>;
using Axes = std::map<char, Axis>;

struct Sample {
  st::Tensor tensor;
  /// In C order.
  Values dense;
};

Axis random_axis(std::mt19937& rng, const World& world, bool equal);

/// `signs` has a '+' or '-' per index. The total is that of the first sector of every index.
Sample random_sample(std::mt19937& rng, const World& world, const Axes& axes,
                     const std::string& indices, const std::string& signs, st::DType dtype);

/// For "a,b->c" with no index twice in one term.
Values contract(const std::string& subscripts, const Axes& axes, const Values& a, const Values& b);

Values dense_of(const st::Tensor& tensor);

/// To the precision of the tensor's type, relative to the largest expected value.
testing::AssertionResult matches(const st::Tensor& actual, const Values& expected);

}  // namespace oracle
