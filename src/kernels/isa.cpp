#include "kernels/isa.hpp"

#include <algorithm>
#include <cctype>
#include <cstdlib>

#include "support/message.hpp"

namespace symtensor::detail {
namespace {

Isa choose_isa() {
  const std::vector<Isa> supported = supported_isas();
  const char* variable = std::getenv("SYMTENSOR_ISA");  // NOLINT(concurrency-mt-unsafe)
  if (variable == nullptr || *variable == '\0') return supported.front();
  std::string wanted = variable;
  for (char& letter : wanted) letter = static_cast<char>(std::tolower(letter & 0xff));
  std::vector<std::string> names;
  for (const Isa& isa : supported) {
    if (isa.name == wanted) return isa;
    names.push_back(isa.name);
  }
  fail("SYMTENSOR_ISA is \"", variable, "\", but this CPU runs only: ", joined(names));
}

}  // namespace

std::vector<Isa> supported_isas() {
  std::vector<Isa> isas;
#ifdef __x86_64__
  const bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#ifdef SYMTENSOR_HAS_AVX512
  if (avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512vl")) {
    isas.push_back({"avx512", &avx512_kernels});
  }
#endif
  if (avx2) isas.push_back({"avx2", &avx2_kernels});
#endif
  isas.push_back({"portable", &portable_kernels});
  return isas;
}

const Isa& active_isa() {
  static const Isa isa = choose_isa();
  return isa;
}

}  // namespace symtensor::detail
