// Where BLAS and LAPACK come from. The C++ library defines these in linked.cpp; the Python module
// defines them from SciPy's, so that a process holds one BLAS.
#pragma once

#include <string>
#include <string_view>

namespace symtensor::detail {

/// The address of a routine such as "dgemm", with 32-bit integers. Null if there is none.
void* find_routine(std::string_view name);

/// The library's name, or "none".
std::string provider_name();

}  // namespace symtensor::detail
