// Finding and calling a Fortran routine.
#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <stdexcept>
#include <string>
#include <vector>

#include "blas_lapack/openblas.hpp"
#include "blas_lapack/provider.hpp"
#include "support/message.hpp"
#include "symtensor/dtype.hpp"

namespace symtensor::detail {

/// The version of a routine, such as "gemm", for elements of type T. Null if there is none.
template <class T>
void* routine(const std::string& name) {
  return find_routine("sdcz"[static_cast<int>(dtype_of<T>)] + name);
}

/// Fortran takes every argument by address, and then the length of each string. No routine of ours
/// has more than four, and one that has fewer ignores the rest.
template <class... Arguments>
void call(void* routine, Arguments*... arguments) {
  using Length = std::size_t;
  reinterpret_cast<void (*)(Arguments*..., Length, Length, Length, Length)>(routine)(arguments...,
                                                                                     1, 1, 1, 1);
}

inline void require_lapack(const void* routine) {
  if (routine == nullptr) {
    fail("this build has no LAPACK; install one (Debian: libopenblas-dev) and build again");
  }
}

inline void require_success(const char* name, int info) {
  if (info != 0) throw std::runtime_error(text("LAPACK's ", name, " failed with info = ", info));
}

inline constexpr double largest_int = std::numeric_limits<int>::max();

/// Asks `run(work, size)` how much workspace it wants, and then gives it that. LAPACK works the
/// answer out in 32 bits. If that overflows, it gets the `least` with which it runs.
template <class T, class Run>
void with_workspace(double least, const Run& run) {
  T answer{};
  int size = -1;
  run(&answer, &size);
  // In single precision the answer may have been rounded down.
  const double wanted = static_cast<double>(std::real(answer)) * (1 + 1e-6) + 1;
  size = static_cast<int>(std::min(std::max(wanted, least), largest_int));
  std::vector<T> work(size);
  // Smaller calls stay on one thread, and allocate nothing.
  if (size > 1024) require_room_for_blas();
  run(work.data(), &size);
}

}  // namespace symtensor::detail
