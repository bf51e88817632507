#include "tensor/random.hpp"

#include <algorithm>
#include <limits>
#include <random>

#include "support/parallel.hpp"

namespace symtensor::detail {
namespace {

// SplitMix64. Any number of its sequence can be had directly, so the values of a tensor do not
// depend on how threads or ranks share them out.
constexpr std::uint64_t split_mix(std::uint64_t seed, std::uint64_t position) {
  std::uint64_t z = seed + (position + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31U);
}

template <class Real>
void fill_uniform(Real* values, int64_t first, int64_t size, std::uint64_t seed) {
  constexpr unsigned bits = std::numeric_limits<Real>::digits;
  constexpr Real unit = Real{1} / static_cast<Real>(std::uint64_t{1} << bits);
  constexpr int64_t chunk = 1 << 16;
  parallel_for(ceil_div(size, chunk), available_threads(), [&](int64_t task) {
    for (int64_t i = task * chunk; i < std::min(size, (task + 1) * chunk); ++i) {
      const auto number = static_cast<int64_t>(split_mix(seed, first + i) >> (64 - bits));
      values[i] = unit * static_cast<Real>(number);
    }
  });
}

}  // namespace

void fill_random(Target target, int64_t first, int64_t size, std::optional<std::uint64_t> seed) {
  if (!seed) {
    std::random_device entropy;
    seed = (std::uint64_t{entropy()} << 32U) | entropy();
  }
  with_type(target.dtype, [&]<class T>(T) {
    constexpr int parts = complex_type<T> ? 2 : 1;
    fill_uniform(static_cast<RealOf<T>*>(target.data), first * parts, size * parts,
                 split_mix(*seed, 0));
  });
}

}  // namespace symtensor::detail
