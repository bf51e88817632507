#include "engine/kernels/update.hpp"

namespace symtensor::detail {
namespace {

// 24 accumulators, four registers for B, and room for A.
struct Avx512 {
  static constexpr int vector_bytes = 64;
  static constexpr int rows = 6;
  static constexpr int vectors = 4;
};

}  // namespace

constinit const KernelSet avx512_kernels = make_kernels<Avx512>();

}  // namespace symtensor::detail
