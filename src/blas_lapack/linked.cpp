// BLAS and LAPACK as found at build time.
#include <map>

#include "blas_lapack/blas.hpp"
#include "blas_lapack/provider.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses)
#define SYMTENSOR_EACH_TYPE(X, name) X(s##name) X(d##name) X(c##name) X(z##name)
// clang-format off
#define SYMTENSOR_STANDARD(X) \
  SYMTENSOR_EACH_TYPE(X, gemm) SYMTENSOR_EACH_TYPE(X, trsm) SYMTENSOR_EACH_TYPE(X, potrf) \
  SYMTENSOR_EACH_TYPE(X, gesdd) SYMTENSOR_EACH_TYPE(X, gesvd) SYMTENSOR_EACH_TYPE(X, gebrd) \
  SYMTENSOR_EACH_TYPE(X, getrf) SYMTENSOR_EACH_TYPE(X, getrs) SYMTENSOR_EACH_TYPE(X, gecon) \
  SYMTENSOR_EACH_TYPE(X, geqrf) X(sorgqr) X(dorgqr) X(cungqr) X(zungqr) \
  X(sbdsdc) X(dbdsdc) X(sormbr) X(dormbr) X(cunmbr) X(zunmbr) \
  X(ssyevd) X(dsyevd) X(cheevd) X(zheevd) X(cgeev) X(zgeev) X(cgees) X(zgees)
// clang-format on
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
  // Never destroyed, so that other threads may still use it while the process exits.
  static const auto& routines =
      *new std::map<std::string_view, void*>{SYMTENSOR_ROUTINES(SYMTENSOR_ENTRY)};
  const auto found = routines.find(name);
  return found == routines.end() ? nullptr : found->second;
}

std::string provider_name() {
  return std::string(SYMTENSOR_BLAS_NAME) + (has_batched_gemm() ? ", batched" : "");
}

}  // namespace symtensor::detail
