// The programs of recent calls, under a budget of bytes.
#pragma once

#include <memory>

#include "engine/program.hpp"

namespace symtensor::detail {

/// Builds the program if the cache does not have it. Safe to call from any thread.
std::shared_ptr<const Program> program_for(const Request& request);

}  // namespace symtensor::detail
