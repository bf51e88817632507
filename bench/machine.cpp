// The two roofs: arithmetic and memory. Each function runs once on all threads; Python times it.
#include <omp.h>

#include <cstdint>
#include <cstring>

namespace {

#if defined(__AVX512F__)
constexpr int vector_bytes = 64;
#elif defined(__AVX__)
constexpr int vector_bytes = 32;
#else
constexpr int vector_bytes = 16;
#endif
using Vector = double __attribute__((vector_size(vector_bytes)));

// Enough independent chains to hide the latency of a multiply-add.
constexpr int chains = 12;

}  // namespace

// Returns the flops that it did. `sink` keeps the compiler from dropping them.
extern "C" double multiply_add(std::int64_t steps, double factor, double* sink) {
  double total = 0;
#pragma omp parallel reduction(+ : total)
  {
    Vector sums[chains];
    for (int i = 0; i < chains; ++i) sums[i] = Vector{} + factor * i;
    for (std::int64_t step = 0; step < steps; ++step) {
#pragma GCC unroll 12
      for (Vector& sum : sums) sum = sum * factor + factor;
    }
    for (const Vector& sum : sums) {
      for (int lane = 0; lane < vector_bytes / 8; ++lane) total += sum[lane];
    }
  }
  *sink = total;
  return 2.0 * chains * vector_bytes / 8 * static_cast<double>(steps) * omp_get_max_threads();
}

extern "C" void copy_memory(char* to, const char* from, std::int64_t bytes_per_thread) {
#pragma omp parallel
  {
    const std::int64_t start = omp_get_thread_num() * bytes_per_thread;
    std::memcpy(to + start, from + start, bytes_per_thread);
  }
}
