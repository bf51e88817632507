// The loop over blocks that Symtensor replaces, as a careful C++ programmer would write it.
#include <complex>
#include <cstdint>

using std::int64_t;

namespace {

// With 64-bit integers. A BLAS with 32-bit ones reads their low halves, which come first.
using Gemm = void (*)(const char*, const char*, const int64_t*, const int64_t*, const int64_t*,
                      const void*, const void*, const int64_t*, const void*, const int64_t*,
                      const void*, void*, const int64_t*);

template <class T>
T* gather(T* to, const T* from, const int64_t* extents, const int64_t* strides, int64_t order) {
  for (int64_t i = 0; i < extents[0]; ++i) {
    if (order == 1) {
      *to++ = from[i * strides[0]];
    } else {
      to = gather(to, from + i * strides[0], extents + 1, strides + 1, order - 1);
    }
  }
  return to;
}

template <class T>
T* at(int64_t address) {
  return reinterpret_cast<T*>(address);  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace

// Each row of `blocks` is: address to write, address to read, `order` extents, `order` strides.
extern "C" void permute_blocks(const int64_t* blocks, int64_t count, int64_t order, bool is_complex,
                               bool threaded) {
#pragma omp parallel for schedule(guided) if (threaded)
  for (int64_t b = 0; b < count; ++b) {
    const int64_t* row = blocks + b * (2 + 2 * order);
    if (is_complex) {
      gather(at<std::complex<double>>(row[0]), at<std::complex<double>>(row[1]), row + 2,
             row + 2 + order, order);
    } else {
      gather(at<double>(row[0]), at<double>(row[1]), row + 2, row + 2 + order, order);
    }
  }
}

// Each row of `targets` is a block of C in C order: address, m, n, number of terms, and where its
// terms start in `a` and in `b`. Each entry of those is the address of a block, and its inner size.
extern "C" void multiply_blocks(Gemm gemm, const int64_t* targets, int64_t count, const int64_t* a,
                                const int64_t* b, bool transpose_a, bool transpose_b,
                                bool threaded) {
  // A real routine reads the real parts.
  const std::complex<double> one = 1;
  const std::complex<double> zero = 0;
#pragma omp parallel for schedule(dynamic, 1 + count / 256) if (threaded)
  for (int64_t t = 0; t < count; ++t) {
    const int64_t* target = targets + 6 * t;
    const int64_t m = target[1];
    const int64_t n = target[2];
    for (int64_t term = 0; term < target[3]; ++term) {
      const int64_t* left = a + 2 * (target[4] + term);
      const int64_t* right = b + 2 * (target[5] + term);
      const int64_t k = left[1];
      gemm(transpose_b ? "T" : "N", transpose_a ? "T" : "N", &n, &m, &k, &one, at<void>(right[0]),
           transpose_b ? &k : &n, at<void>(left[0]), transpose_a ? &m : &k,
           term == 0 ? &zero : &one, at<void>(target[0]), &n);
    }
  }
}
