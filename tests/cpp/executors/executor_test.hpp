// What the tests of the executors share: each runs for every set of kernels and every type.
#pragma once

#include "einsum/local_plan.hpp"
#include "kernels/isa.hpp"
#include "oracle.hpp"

namespace symtensor::detail {

extern const KernelSet wide_kernels;

using Sizes = std::map<char, std::vector<int64_t>>;

inline std::vector<Isa> kernel_sets() {
  std::vector<Isa> sets = supported_isas();
#ifdef SYMTENSOR_TEST_WIDE_TILES
  sets.push_back({"avx512_emulated", &wide_kernels});
#endif
  return sets;
}

/// Runs on one set of kernels and one type.
template <Method Forced>
class ExecutorTest : public testing::TestWithParam<std::tuple<Isa, DType>> {
 protected:
  static DType dtype() { return std::get<1>(GetParam()); }
  static const KernelSet& kernels() { return *std::get<0>(GetParam()).kernels; }
  static const Kernel& kernel() { return kernels().kernel[static_cast<int>(dtype())]; }

  static Tensor contract(const std::string& subscripts, const Tensor& a, const Tensor& b,
                         const EinsumOptions& options, int threads, Method method = Forced) {
    const std::vector<Operand> operands = {a, b};
    Request request = make_request(subscripts, operands, options);
    request.threads = threads;
    return LocalPlan(request, kernels(), method).run(request);
  }

  // Contracts over Zn, n being the number of sizes that each index has: once overwriting, and once
  // adding a multiple of the product with A conjugated.
  void check(const std::string& subscripts, const Sizes& sizes, int threads = 1,
             DType type_of_b = dtype()) {
    SCOPED_TRACE(subscripts + " " + testing::PrintToString(sizes));
    oracle::Axes axes;
    for (const auto& [index, list] : sizes) {
      for (int q = 0; q < count(list); ++q) axes[index].push_back({{q}, list[q]});
    }
    const oracle::World world = {{count(sizes.begin()->second)}};
    const auto sample = [&](std::size_t first, std::size_t end, DType type) {
      const std::string term = subscripts.substr(first, end - first);
      return oracle::random_sample(rng_, world, axes, term, std::string(term.size(), '+'), type);
    };
    const std::size_t comma = subscripts.find(',');
    oracle::Sample a = sample(0, comma, dtype());
    const oracle::Sample b = sample(comma + 1, subscripts.find("->"), type_of_b);
    const auto run = [&](const Tensor& first, const EinsumOptions& options) {
      return contract(subscripts, first, b.tensor, options, threads);
    };

    oracle::Values expected = oracle::contract(subscripts, axes, a.dense, b.dense);
    Tensor c = run(a.tensor, {});
    ASSERT_TRUE(oracle::matches(c, expected));
    const Scalar alpha = is_complex(dtype()) ? Scalar(2, -1) : 2.0;
    run(a.tensor.conj().copy().conj(), {.out = &c, .alpha = alpha, .beta = 1.0});
    for (auto& value : expected) value *= alpha + 1.0;
    ASSERT_TRUE(oracle::matches(c, expected));
  }

 private:
  std::mt19937 rng_{1};
};

inline auto kernels_and_types() {
  return testing::Combine(
      testing::ValuesIn(kernel_sets()),
      testing::Values(DType::float32, DType::float64, DType::complex64, DType::complex128));
}

inline std::string name_of_test(const testing::TestParamInfo<std::tuple<Isa, DType>>& info) {
  return std::get<0>(info.param).name + "_" + testing::PrintToString(std::get<1>(info.param));
}

}  // namespace symtensor::detail
