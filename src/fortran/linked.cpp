// BLAS and LAPACK as found at build time.
#include <map>

#include "fortran/provider.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses)
#define SYMTENSOR_EACH_TYPE(X, name) X(s##name) X(d##name) X(c##name) X(z##name)
#define SYMTENSOR_STANDARD(X)   \
  SYMTENSOR_EACH_TYPE(X, gemm)  \
  SYMTENSOR_EACH_TYPE(X, gesdd) \
  SYMTENSOR_EACH_TYPE(X, gesvd) \
  SYMTENSOR_EACH_TYPE(X, gelqf) \
  X(sorglq) X(dorglq) X(cunglq) X(zunglq) X(ssyevd) X(dsyevd) X(cheevd) X(zheevd)
#ifdef SYMTENSOR_HAS_GEMM_BATCH
#define SYMTENSOR_ROUTINES(X) SYMTENSOR_STANDARD(X) SYMTENSOR_EACH_TYPE(X, gemm_batch)
#elif defined(SYMTENSOR_HAS_BLAS)
#define SYMTENSOR_ROUTINES(X) SYMTENSOR_STANDARD(X)
#else
#define SYMTENSOR_ROUTINES(X)
#endif

// Only their addresses are taken here; the callers know their signatures.
#define SYMTENSOR_DECLARE(name) extern "C" void name##_();
#define SYMTENSOR_ENTRY(name) {#name, reinterpret_cast<void*>(&name##_)},
// NOLINTEND(bugprone-macro-parentheses)

SYMTENSOR_ROUTINES(SYMTENSOR_DECLARE)

namespace symtensor::detail {

void* find_routine(std::string_view name) {
  static const std::map<std::string_view, void*> routines = {SYMTENSOR_ROUTINES(SYMTENSOR_ENTRY)};
  const auto found = routines.find(name);
  return found == routines.end() ? nullptr : found->second;
}

std::string provider_name() { return SYMTENSOR_BLAS_NAME; }

}  // namespace symtensor::detail
