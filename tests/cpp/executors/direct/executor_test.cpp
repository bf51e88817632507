// Sizes on both sides of every edge in the direct executor.
#include <cmath>
#include <limits>

#include "executors/direct/pipeline.hpp"
#include "executors/executor_test.hpp"
#include "kernels/caches.hpp"
#include "support/uncached.hpp"

namespace symtensor::detail {
namespace {

class DirectExecutor : public ExecutorTest<Method::direct> {
 protected:
  static Tensor random_over_z2(const std::vector<std::pair<int64_t, int64_t>>& sizes, int seed) {
    std::vector<Leg> legs;
    legs.reserve(sizes.size());
    for (const auto& [even, odd] : sizes) legs.push_back(Leg(Group{2}, {{0, even}, {1, odd}}));
    return random(legs, {}, dtype(), seed);
  }

  static double tolerance() { return real_part(dtype()) == DType::float32 ? 1e-4 : 1e-12; }
  static bool agree(const Tensor& a, const Tensor& b) {
    return allclose(a, b, tolerance(), tolerance());
  }
};

TEST_P(DirectExecutor, EveryShapeOfRegisterTile) {
  for (int64_t m = 1; m <= 2 * kernel().tile_rows + 1; ++m) {
    for (int64_t n = 1; n <= 2 * kernel().tile_columns + 1; ++n) {
      check("ik,kj->ij", {{'i', {m}}, {'k', {1 + (m + n) % 7}}, {'j', {n}}});
    }
  }
}

TEST_P(DirectExecutor, EveryOrderOfIndices) {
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

TEST_P(DirectExecutor, OuterProductsAndBatchIndices) {
  const Sizes sizes = {{'i', {3, 7}}, {'j', {9, 1}}, {'a', {5, 5}}, {'b', {17, 2}}};
  for (const char* subscripts : {"ia,jb->ijab", "ia,jb->iajb", "ai,bj->ibja"})
    check(subscripts, sizes);
  for (const char* subscripts : {"lik,lkj->lij", "lik,lkj->ijl", "ilk,jkl->ilj"}) {
    check(subscripts, {{'l', {3}}, {'i', {9}}, {'k', {7}}, {'j', {13}}});
  }
}

TEST_P(DirectExecutor, LargeBlocksAreCutAndSharedOut) {
  const auto side = static_cast<int64_t>(std::sqrt(Pipeline::nest_size(dtype())));
  const Sizes sizes = {{'i', {side + 1}}, {'j', {side + 3}}, {'a', {7}}, {'c', {3}}};
  for (const char* subscripts : {"ac,cij->aij", "ac,icj->iaj", "ijc,ac->ija", "ac,ijc->jai"}) {
    check(subscripts, sizes, 3);
  }
}

TEST_P(DirectExecutor, SumsAlongColumnsOfEveryLength) {
  for (int64_t n = 1; n <= kernel().tile_columns + 1; ++n) {
    // The inner loops merge into one that is fetched for in several turns, or they stay two.
    for (const char* subscripts : {"ikl,klj->ij", "kil,klj->ji", "klj,lki->ij"}) {
      check(subscripts, {{'i', {1 + n % 8}}, {'k', {5}}, {'l', {14}}, {'j', {n}}});
    }
  }
}

TEST_P(DirectExecutor, DeepSumsAreSlicedForTheFirstCache) {
  const int64_t m = kernel().tile_rows + 1;
  const int64_t n = kernel().tile_columns + 1;
  const int64_t steps = 3 * cache_sizes().l1 / itemsize(dtype()) / (m + n);
  // Along the depth or along the passes; and into C, or past it if its columns are strided.
  for (const char* subscripts : {"kli,klj->ij", "kli,lkj->ij", "ikl,klj->ji", "ilk,klj->ji"}) {
    check(subscripts, {{'i', {m}}, {'k', {steps / 7}}, {'l', {7}}, {'j', {n}}});
  }
}

TEST_P(DirectExecutor, DotsOfEveryLength) {
  for (int64_t length = 1; length <= 2 * kernel().lanes + 1; ++length) {
    for (const int64_t n : {1, 2, 5}) {
      for (const char* subscripts : {"ikl,jkl->ij", "kil,jkl->ji"}) {
        check(subscripts, {{'i', {length}}, {'k', {35}}, {'l', {length}}, {'j', {n}}});
      }
    }
  }
}

TEST_P(DirectExecutor, SumsOverManyBlocksAreSharedOut) {
  for (const std::vector<int64_t>& sizes : {std::vector<int64_t>{9, 9}, {3, 1, 13}, {14, 0, 5}}) {
    Sizes all;
    for (const char index : std::string("ijabc")) all[index] = sizes;
    for (const char* subscripts : {"ijab,jb->ia", "ijab,ia->bj", "ijab,cjab->ic", "jiab,jabc->ci",
                                   "ijab,jbac->ic", "ijab,ijab->", "ijab,ijba->"}) {
      check(subscripts, all, 3);
    }
  }
  check("lik,ljk->ilj", {{'l', {3}}, {'i', {9}}, {'k', {9001}}, {'j', {5}}}, 3);
}

TEST_P(DirectExecutor, OverlappingVectorsKeepInfinityFromBecomingNaN) {
  if (is_complex(dtype())) GTEST_SKIP() << "A complex product with infinity is NaN in any case";
  const std::vector<Leg> legs = {Leg(Group{1}, {{0, 2}}), Leg(Group{1}, {{0, 67}})};
  Tensor a = ones(legs, {}, dtype());
  a *= std::numeric_limits<double>::infinity();
  for (const auto& value : oracle::dense_of(contract("ik,jk->ij", a, a, {}, 1))) {
    EXPECT_EQ(value.real(), std::numeric_limits<double>::infinity());
  }
}

TEST_P(DirectExecutor, LargeOperandsOfASumAreFetchedAhead) {
  const int64_t depth = bytes_beyond_cache / itemsize(dtype()) / 100;
  const Tensor a = random_over_z2({{5, 4}, {depth, depth}, {3, 4}}, 1);
  for (const char* subscripts : {"ikl,jkl->ij", "ikl,ikj->lj"}) {
    Tensor direct = contract(subscripts, a, a, {}, 2);
    const Tensor native = contract(subscripts, a, a, {}, 2, Method::scatter_vectors);
    direct -= native;
    EXPECT_LE(norm(direct), tolerance() * norm(native));
  }
}

TEST_P(DirectExecutor, ATransposeAsTheResult) {
  const Tensor a = random_over_z2({{5, 3}, {4, 6}}, 1);
  const Tensor b = random_over_z2({{4, 6}, {7, 2}, {9, 9}}, 2);
  const Tensor expected = contract("ac,cij->aij", a, b, {}, 1, Method::scatter_vectors);
  Tensor out = zeros_like(expected.transpose({2, 0, 1}).copy()).transpose({1, 2, 0});
  contract("ac,cij->aij", a, b, {.out = &out}, 1);
  EXPECT_TRUE(agree(out, expected));
}

// The two executors share no code that fetches or writes, and check each other.
TEST_P(DirectExecutor, LargeResultsAreWrittenPastTheCache) {
  for (const int64_t line : {13, 16}) {
    const int64_t rows = bytes_beyond_cache / itemsize(dtype()) / (line * 5 * 4) + 1;
    const Tensor a = random_over_z2({{5, 5}, {2, 2}}, 1);
    const Tensor b = random_over_z2({{rows, rows}, {2, 2}, {line, line}}, 2);
    EXPECT_TRUE(agree(contract("ac,icb->iab", a, b, {}, 2),
                      contract("ac,icb->iab", a, b, {}, 2, Method::scatter_vectors)));
  }
}

INSTANTIATE_TEST_SUITE_P(Kernels, DirectExecutor, kernels_and_types(), name_of_test);

}  // namespace
}  // namespace symtensor::detail
