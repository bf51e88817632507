// All that we use of Cyclops. Its header leaks names and is no C++20, so only cyclops_calls.cpp
// includes it, and is built as C++17. In a build without Cyclops, nothing but `is_built` is called.
#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <memory>

namespace symtensor::detail::cyclops {

bool is_built();
/// Whether the process has made its first World, which must span all ranks.
bool has_started();
/// Collective.
std::shared_ptr<void> make_world(MPI_Comm comm);

/// A dense tensor of three modes, the first of them fastest. The ranks form a grid, along whose
/// sides the modes named by `spread` are dealt out in turn.
struct Form {
  std::array<char, 4> indices;
  std::array<std::int64_t, 3> lengths;
  std::array<char, 3> spread;
};

/// Three tensors of zeros, for C = A B.
class Contraction {
 public:
  Contraction() = default;
  Contraction(const Contraction&) = delete;
  Contraction& operator=(const Contraction&) = delete;
  virtual ~Contraction() = default;

  /// This rank's elements of a tensor, and their number.
  virtual void* data(int tensor, std::int64_t& size) = 0;
  /// Collective. Frees A and B.
  virtual void run() = 0;
};

/// Sends no message. `dtype` is the value of a DType.
std::unique_ptr<Contraction> make_contraction(void* world, std::array<int, 2> grid,
                                              const std::array<Form, 3>& forms, int dtype);

}  // namespace symtensor::detail::cyclops
