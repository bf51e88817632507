#include <limits>
#include <random>

#include "support/parallel.hpp"
#include "symtensor/tensor.hpp"
#include "tensor/elementwise.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

namespace {

// SplitMix64. Any number of its sequence can be had directly, so the values of a tensor do not
// depend on how threads share them out.
constexpr std::uint64_t split_mix(std::uint64_t seed, std::uint64_t position) {
  std::uint64_t z = seed + (position + 1) * 0x9e3779b97f4a7c15U;
  z = (z ^ (z >> 30U)) * 0xbf58476d1ce4e5b9U;
  z = (z ^ (z >> 27U)) * 0x94d049bb133111ebU;
  return z ^ (z >> 31U);
}

template <class Real>
void fill_uniform(Real* values, int64_t size, std::uint64_t seed) {
  constexpr unsigned bits = std::numeric_limits<Real>::digits;
  constexpr Real unit = Real{1} / static_cast<Real>(std::uint64_t{1} << bits);
  constexpr int64_t chunk = 1 << 16;
  parallel_for(ceil_div(size, chunk), available_threads(), [&](int64_t task) {
    for (int64_t i = task * chunk; i < std::min(size, (task + 1) * chunk); ++i) {
      values[i] = unit * static_cast<Real>(static_cast<int64_t>(split_mix(seed, i) >> (64 - bits)));
    }
  });
}

}  // namespace

Tensor zeros(const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  return new_tensor(Structure::make(legs, total), dtype, Contents::zeros);
}

Tensor ones(const std::vector<Leg>& legs, const Charge& total, DType dtype) {
  Tensor tensor = new_tensor(Structure::make(legs, total), dtype);
  fill(Traversal::flat(tensor.size()), storage_of(tensor).write(), 1.0);
  return tensor;
}

Tensor zeros_like(const Tensor& tensor, std::optional<DType> dtype) {
  return new_tensor(canonical(structure_of(tensor)), dtype.value_or(tensor.dtype()),
                    Contents::zeros);
}

Tensor random(const std::vector<Leg>& legs, const Charge& total, DType dtype,
              std::optional<std::uint64_t> seed) {
  if (!seed) {
    std::random_device entropy;
    seed = (std::uint64_t{entropy()} << 32U) | entropy();
  }
  Tensor tensor = new_tensor(Structure::make(legs, total), dtype);
  with_type(dtype, [&]<class T>(T) {
    fill_uniform(static_cast<RealOf<T>*>(storage_of(tensor).write().data),
                 tensor.size() * (complex_type<T> ? 2 : 1), split_mix(*seed, 0));
  });
  return tensor;
}

Tensor identity(const Leg& leg, DType dtype) {
  Tensor tensor = zeros({leg, -leg}, {}, dtype);
  Traversal diagonals;
  PerLeg<int64_t> strides = {};
  structure_of(tensor)->for_each_block([&](BlockKey key) {
    if (key[0] != key[1]) return;
    const int64_t offset = structure_of(tensor)->locate(key, strides);
    Loop diagonal = {leg.sectors()[key[0]].size, {strides[0] + strides[1]}};
    diagonals.add({offset}, {&diagonal, 1});
  });
  fill(diagonals, storage_of(tensor).write(), 1.0);
  return tensor;
}

}  // namespace symtensor
