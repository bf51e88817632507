#include "engine/kernels/update.hpp"

namespace symtensor::detail {
namespace {

// SSE2 or NEON. 12 accumulators leave SSE2 four registers: two for B, one for A, one for a product.
struct Portable {
  static constexpr int vector_bytes = 16;
  static constexpr int rows = 6;
  static constexpr int vectors = 2;
};

}  // namespace

constinit const KernelSet portable_kernels = make_kernels<Portable>();

}  // namespace symtensor::detail
