#include "engine/kernels/update.hpp"

namespace symtensor::detail {
namespace {

// 12 accumulators, two registers for B and two for A.
struct Avx2 {
  static constexpr int vector_bytes = 32;
  static constexpr int rows = 6;
  static constexpr int vectors = 2;
};

}  // namespace

constinit const KernelSet avx2_kernels = make_kernels<Avx2>();

}  // namespace symtensor::detail
