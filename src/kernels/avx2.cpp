#include "kernels/kernel_set.hpp"
#include "kernels/tiles.hpp"

namespace symtensor::detail {

constinit const KernelSet avx2_kernels = make_kernels<Avx2>();

}  // namespace symtensor::detail
