// The kernels that a Traversal runs. Below, c is the target and a and b are the sources.
#pragma once

#include <array>
#include <cstdint>

#include "tensor/traversal.hpp"

namespace symtensor::detail {

enum class Write : std::uint8_t { overwrite, add };
enum class Operation : std::uint8_t { add, subtract, multiply, divide };

constexpr const char* name_of(Operation operation) {
  return std::array{"add", "subtract", "multiply", "divide"}[static_cast<int>(operation)];
}

/// c = value.
void fill(const Traversal& traversal, Target c, Scalar value);

/// c = alpha a, or c += alpha a. Any types, but complex does not become real.
void assign(const Traversal& traversal, Target c, const Source& a, Scalar alpha = 1.0,
            Write write = Write::overwrite);

/// Whether the kernels with two sources take these types as they are: one must be that of the
/// target, and the other that or its real part.
bool can_combine(DType c, DType a, DType b);

/// c = a op b.
void combine(const Traversal& traversal, Target c, const Source& a, Operation operation,
             const Source& b);

/// c = alpha a b, or c += alpha a b.
void multiply(const Traversal& traversal, Target c, const Source& a, const Source& b, Scalar alpha,
              Write write);

/// c += 1 wherever a and b are not close, in the sense of `numpy.isclose`.
void count_differences(const Traversal& traversal, Target c, const Source& a, const Source& b,
                       double rtol, double atol);

}  // namespace symtensor::detail
