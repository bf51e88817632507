// The C++ side of bad input. tests/python/test_errors.py goes through the messages at length.
#include "oracle.hpp"

namespace {

namespace st = symtensor;

template <class Call>
std::string message_of(const Call& call) {
  try {
    call();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "no error";
}

TEST(Errors, MismatchedLegsAreNamedAndOutStaysUntouched) {
  const st::Leg a(st::Group(3), {{0, 4}, {2, 4}});
  const st::Leg b(st::Group(3), {{0, 4}, {2, 5}});
  st::Tensor out = st::ones({a, -a});
  EXPECT_EQ(message_of([&] {
              st::einsum("ia,aj->ij", st::ones({a, -a}), st::ones({b, -a}), {.out = &out});
            }),
            "einsum(\"ia,aj->ij\"): index 'a' has size 4 in sector 2 of operand 0, but size 5 in "
            "operand 1");
  EXPECT_TRUE(st::allclose(out, st::ones({a, -a}), 0, 0));
}

TEST(Errors, AShapeThatDoesNotFitTheSymmetry) {
  const std::vector<st::Charge> z2 = {0, 1};
  EXPECT_EQ(message_of(
                [&] { st::array(st::Array::zeros({3, 2, 2}), {"+-", {z2, z2}, 0, st::Group(2)}); }),
            "array: axis 0 of the data, shape (3, 2, 2), has length 3, but leg 0 has 2 sectors");
}

TEST(Errors, ArraysCheckTypeBoundsAndConstness) {
  const st::Array array(std::vector<float>{1, 2}, {2});
  EXPECT_EQ(message_of([&] { array.get<double>(0); }), "the array holds float32, not float64");
  EXPECT_THROW(array.get<float>(2), std::out_of_range);
  EXPECT_EQ(message_of([] { st::Array(std::vector<float>{1, 2}, {3}); }),
            "the shape (3) needs 3 values, got 2");
  const double fixed = 1;
  EXPECT_THROW(st::Array(&fixed, {}).at<double>() = 2, std::invalid_argument);
}

TEST(Errors, SizesPastTheLimitsAreRefusedBeforeAnyAllocation) {
  const st::Leg huge(st::Group(2), {{0, std::int64_t{1} << 40}, {1, 1}});
  EXPECT_EQ(message_of([&] { st::zeros({huge, huge}); }),
            "a tensor is limited to 72057594037927936 elements");
  EXPECT_EQ(message_of([] { st::zeros(std::vector(65, st::Leg::plain(1))); }),
            "a tensor is limited to 64 legs, got 65");
}

}  // namespace
