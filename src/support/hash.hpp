#pragma once

#include <cstdint>

namespace symtensor::detail {

/// Folds `value` into a running hash.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  hash = (hash + value + 1) * 0x9e3779b97f4a7c15U;
  return hash ^ (hash >> 29U);
}

}  // namespace symtensor::detail
