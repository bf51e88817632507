// Finding and calling a Fortran routine.
#pragma once

#include <cstddef>
#include <string>

#include "fortran/provider.hpp"
#include "symtensor/dtype.hpp"

namespace symtensor::detail {

/// The version of a routine, such as "gemm", for elements of type T. Null if there is none.
template <class T>
void* routine(const std::string& name) {
  return find_routine("sdcz"[static_cast<int>(dtype_of<T>)] + name);
}

/// Fortran takes every argument by address, and then the length of each string. No routine of ours
/// has more than two, and one that has fewer ignores the rest.
template <class... Arguments>
void call(void* routine, Arguments*... arguments) {
  reinterpret_cast<void (*)(Arguments*..., std::size_t, std::size_t)>(routine)(arguments..., 1, 1);
}

}  // namespace symtensor::detail
