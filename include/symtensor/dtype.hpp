#pragma once

#include <complex>
#include <concepts>
#include <cstdint>
#include <iosfwd>
#include <type_traits>

namespace symtensor {

/// The type of the elements.
enum class DType : std::uint8_t { float32, float64, complex64, complex128 };

/// A factor such as `alpha`. It makes a result complex only if its imaginary part is not zero.
using Scalar = std::complex<double>;

template <class T>
concept Element = std::same_as<T, float> || std::same_as<T, double> ||
                  std::same_as<T, std::complex<float>> || std::same_as<T, std::complex<double>>;

template <Element T>
inline constexpr DType dtype_of = std::is_same_v<T, float>                 ? DType::float32
                                  : std::is_same_v<T, double>              ? DType::float64
                                  : std::is_same_v<T, std::complex<float>> ? DType::complex64
                                                                           : DType::complex128;

constexpr bool is_complex(DType dtype) {
  return dtype == DType::complex64 || dtype == DType::complex128;
}

/// Bytes per element.
constexpr std::int64_t itemsize(DType dtype) {
  return dtype == DType::float32 ? 4 : dtype == DType::complex128 ? 16 : 8;
}

/// The smallest type that holds both, as in NumPy.
constexpr DType promote(DType a, DType b) {
  // Bit 0 of the enumerator says double precision, bit 1 says complex.
  return static_cast<DType>(static_cast<unsigned>(a) | static_cast<unsigned>(b));
}

std::ostream& operator<<(std::ostream& stream, DType dtype);

}  // namespace symtensor
