// Sizes on both sides of every edge in the direct executor.
#include <cmath>

#include "engine/conveyor.hpp"
#include "kernel_test.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {
namespace {

class DirectEngine : public KernelTest<Direct::always> {
 protected:
  static Tensor random_over_z2(const std::vector<std::pair<int64_t, int64_t>>& sizes, int seed) {
    std::vector<Leg> legs;
    legs.reserve(sizes.size());
    for (const auto& [even, odd] : sizes) legs.push_back(Leg(Group{2}, {{0, even}, {1, odd}}));
    return random(legs, {}, dtype(), seed);
  }

  static bool agree(const Tensor& a, const Tensor& b) {
    const double tolerance = real_part(dtype()) == DType::float32 ? 1e-4 : 1e-12;
    return allclose(a, b, tolerance, tolerance);
  }
};

TEST_P(DirectEngine, EveryShapeOfRegisterTile) {
  for (int64_t m = 1; m <= 2 * kernel().tile_rows + 1; ++m) {
    for (int64_t n = 1; n <= 2 * kernel().tile_columns + 1; ++n) {
      check("ik,kj->ij", {{'i', {m}}, {'k', {1 + (m + n) % 7}}, {'j', {n}}});
    }
  }
}

TEST_P(DirectEngine, EveryOrderOfIndices) {
  for (const std::vector<int64_t>& sizes : {std::vector<int64_t>{5, 5}, {3, 1, 9}, {1, 0, 4}}) {
    Sizes all;
    for (const char index : std::string("ijabc")) all[index] = sizes;
    std::string result = "abij";
    do {
      for (const char* operands : {"ac,ijcb->", "ijac,bc->", "cab,icj->"})
        check(operands + result, all);
    } while (std::ranges::next_permutation(result).found);
  }
}

TEST_P(DirectEngine, OuterProductsAndBatchIndices) {
  const Sizes sizes = {{'i', {3, 7}}, {'j', {9, 1}}, {'a', {5, 5}}, {'b', {17, 2}}};
  for (const char* subscripts : {"ia,jb->ijab", "ia,jb->iajb", "ai,bj->ibja"})
    check(subscripts, sizes);
  for (const char* subscripts : {"lik,lkj->lij", "lik,lkj->ijl", "ilk,jkl->ilj"}) {
    check(subscripts, {{'l', {3}}, {'i', {9}}, {'k', {7}}, {'j', {13}}});
  }
}

TEST_P(DirectEngine, LargeBlocksAreCutAndSharedOut) {
  const auto side = static_cast<int64_t>(std::sqrt(Conveyor::nest_size(dtype())));
  const Sizes sizes = {{'i', {side + 1}}, {'j', {side + 3}}, {'a', {7}}, {'c', {3}}};
  for (const char* subscripts : {"ac,cij->aij", "ac,icj->iaj", "ijc,ac->ija", "ac,ijc->jai"}) {
    check(subscripts, sizes, 3);
  }
}

TEST_P(DirectEngine, ATransposeAsTheResult) {
  const Tensor a = random_over_z2({{5, 3}, {4, 6}}, 1);
  const Tensor b = random_over_z2({{4, 6}, {7, 2}, {9, 9}}, 2);
  const Tensor expected = contract("ac,cij->aij", a, b, {}, 1, Direct::never);
  Tensor out = zeros_like(expected.transpose({2, 0, 1}).copy()).transpose({1, 2, 0});
  contract("ac,cij->aij", a, b, {.out = &out}, 1);
  EXPECT_TRUE(agree(out, expected));
}

// The two executors share no code that fetches or writes, and check each other.
TEST_P(DirectEngine, LargeResultsAreWrittenPastTheCache) {
  for (const int64_t line : {13, 16}) {
    const int64_t rows = bytes_beyond_cache / itemsize(dtype()) / (line * 5 * 4) + 1;
    const Tensor a = random_over_z2({{5, 5}, {2, 2}}, 1);
    const Tensor b = random_over_z2({{rows, rows}, {2, 2}, {line, line}}, 2);
    EXPECT_TRUE(agree(contract("ac,icb->iab", a, b, {}, 2),
                      contract("ac,icb->iab", a, b, {}, 2, Direct::never)));
  }
}

INSTANTIATE_TEST_SUITE_P(Kernels, DirectEngine, kernels_and_types(), name_of_test);

}  // namespace
}  // namespace symtensor::detail
