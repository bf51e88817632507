#include "kernels/kernel_set.hpp"
#include "kernels/tiles.hpp"

namespace symtensor::detail {

constinit const KernelSet portable_kernels = make_kernels<Portable>();

}  // namespace symtensor::detail
