// The choice of kernels for this CPU.
#pragma once

#include <string>
#include <vector>

#include "kernels/kernel.hpp"

namespace symtensor::detail {

struct Isa {
  std::string name;
  const KernelSet* kernels;
};

/// Those that the CPU can run, best first.
std::vector<Isa> supported_isas();

/// The best, or the one that `SYMTENSOR_ISA` names. Throws if the CPU cannot run that.
const Isa& active_isa();

}  // namespace symtensor::detail
