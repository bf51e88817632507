#include "engine/kernels/tiles.hpp"
#include "engine/kernels/update.hpp"

namespace symtensor::detail {

constinit const KernelSet avx512_kernels = make_kernels<Avx512>();

}  // namespace symtensor::detail
