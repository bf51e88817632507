#include "kernels/kernel_set.hpp"
#include "kernels/tiles.hpp"

namespace symtensor::detail {

constinit const KernelSet avx512_kernels = make_kernels<Avx512>();

}  // namespace symtensor::detail
