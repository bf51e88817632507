#include "engine/kernels/tiles.hpp"
#include "engine/kernels/update.hpp"

namespace symtensor::detail {

constinit const KernelSet portable_kernels = make_kernels<Portable>();

}  // namespace symtensor::detail
