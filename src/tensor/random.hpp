#pragma once

#include <cstdint>
#include <optional>

#include "tensor/element.hpp"

namespace symtensor::detail {

/// Writes `size` elements of the seed's sequence, from number `first` on. Real and imaginary parts
/// are uniform in [0, 1). Without a seed, the system gives one.
void fill_random(Target target, int64_t first, int64_t size, std::optional<std::uint64_t> seed);

}  // namespace symtensor::detail
