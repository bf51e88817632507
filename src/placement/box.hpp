// A box of elements, seen in several coordinates at once, and how to cut it along any of them.
#pragma once

#include <array>
#include <span>

#include "support/function_ref.hpp"
#include "support/limits.hpp"

namespace symtensor::detail {

/// Offsets in memory, or positions in a matrix or a message. Each user says which is which.
using Coordinates = std::array<int64_t, 4>;

/// A strided box: element (i, j, ...) is at `start + i * axes[0].stride + j * axes[1].stride +
/// ...`.
struct Box {
  struct Axis {
    int64_t extent = 1;
    /// Never negative.
    Coordinates stride = {};
  };

  Coordinates start = {};
  std::span<Axis> axes;
};

using BoxVisitor = FunctionRef<void(const Box&)>;

/// Visits the parts into which a box falls if one coordinate is divided into stretches.
/// `end_of(x)` is the end of the stretch that holds x. The parts borrow the box's own axes, which
/// `visit` must leave in their order.
void cut(const Box& box, int coordinate, FunctionRef<int64_t(int64_t)> end_of, BoxVisitor visit);

/// The same, for stretches of one length.
void cut(const Box& box, int coordinate, int64_t length, BoxVisitor visit);

}  // namespace symtensor::detail
