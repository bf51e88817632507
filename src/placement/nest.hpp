// A box of elements, seen in several coordinates at once, and how to cut it along any of them.
#pragma once

#include <array>
#include <span>

#include "support/function_ref.hpp"
#include "support/limits.hpp"

namespace symtensor::detail {

/// Offsets in memory, or positions in a matrix or a message. Each user says which is which.
using Coordinates = std::array<int64_t, 4>;

struct Nest {
  struct Axis {
    int64_t extent = 1;
    /// Never negative.
    Coordinates stride = {};
  };

  Coordinates start = {};
  std::span<Axis> axes;
};

using NestVisitor = FunctionRef<void(const Nest&)>;

/// Visits the boxes into which a nest falls if one coordinate is divided into stretches.
/// `end_of(x)` is the end of the stretch that holds x. The boxes borrow the nest's own axes, which
/// `visit` must leave in their order.
void cut(const Nest& nest, int coordinate, FunctionRef<int64_t(int64_t)> end_of, NestVisitor visit);

/// The same, for stretches of one length.
void cut(const Nest& nest, int coordinate, int64_t length, NestVisitor visit);

}  // namespace symtensor::detail
