#include "engine/kernels/tiles.hpp"
#include "engine/kernels/update.hpp"

namespace symtensor::detail {

constinit const KernelSet avx2_kernels = make_kernels<Avx2>();

}  // namespace symtensor::detail
