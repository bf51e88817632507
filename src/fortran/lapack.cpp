#include "fortran/lapack.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <limits>
#include <mutex>
#include <stdexcept>
#include <vector>

#include "fortran/call.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

template <class T>
int size_from(T answer) {
  // In single precision the answer may have been rounded down.
  const double size = static_cast<double>(std::real(answer)) * (1 + 1e-6) + 1;
  if (size > std::numeric_limits<int>::max()) {
    fail("a sector is too large for LAPACK's 32-bit sizes");
  }
  return static_cast<int>(size);
}

// Asks `run(work, size)` how much workspace it wants, and then gives it that.
template <class T, class Run>
void with_workspace(const Run& run) {
  T answer{};
  int size = -1;
  run(&answer, &size);
  size = size_from(answer);
  std::vector<T> work(size);
  run(work.data(), &size);
}

void require_success(const char* name, int info) {
  if (info != 0) throw std::runtime_error(text("LAPACK's ", name, " failed with info = ", info));
}

// OpenBLAS's number of threads, and how many SerialBlas hold it at 1.
struct BlasThreads {
  BlasThreads() {
    Dl_info library = {};
    void* gemm = find_routine("dgemm");
    if (gemm == nullptr || dladdr(gemm, &library) == 0) return;
    void* handle = dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    for (const std::string prefix : {"scipy_openblas", "openblas"}) {
      if (get != nullptr) break;
      get = reinterpret_cast<int (*)()>(dlsym(handle, (prefix + "_get_num_threads").c_str()));
      set = reinterpret_cast<void (*)(int)>(dlsym(handle, (prefix + "_set_num_threads").c_str()));
    }
  }

  static BlasThreads& instance() {
    static BlasThreads threads;
    return threads;
  }

  int (*get)() = nullptr;
  void (*set)(int) = nullptr;
  std::mutex mutex;
  int holders = 0;
  int before = 1;
};

}  // namespace

template <class T>
Lapack<T>::Lapack()
    : gesdd(routine<T>("gesdd")),
      gesvd(routine<T>("gesvd")),
      gelqf(routine<T>("gelqf")),
      unglq(routine<T>(complex_type<T> ? "unglq" : "orglq")),
      heevd(routine<T>(complex_type<T> ? "heevd" : "syevd")) {
  if (gesdd == nullptr) {
    fail("this build has no LAPACK; install one (Debian: libopenblas-dev) and build again");
  }
}

template <class T>
void Lapack<T>::svd(int m, int n, const T* a, T* u, RealOf<T>* s, T* vh) const {
  int k = std::min(m, n);
  int info = 0;
  std::vector<T> copy(a, a + int64_t{m} * n);
  std::vector<int> integers(std::size_t{8} * k);
  std::vector<RealOf<T>> reals(
      complex_type<T> ? int64_t{k} * (int64_t{2} * std::max(m, n) + 5 * k + 7) : 0);
  with_workspace<T>([&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(gesdd, "S", &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, reals.data(),
           integers.data(), &info);
    } else {
      call(gesdd, "S", &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, integers.data(),
           &info);
    }
  });
  // Some versions report success and return NaN.
  const auto is_finite = [](T x) { return std::isfinite(std::norm(x)); };
  if (info == 0 && std::all_of(u, u + int64_t{m} * k, is_finite) &&
      std::all_of(vh, vh + int64_t{k} * n, is_finite)) {
    return;
  }

  std::copy_n(a, copy.size(), copy.begin());
  with_workspace<T>([&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(gesvd, "S", "S", &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, reals.data(),
           &info);
    } else {
      call(gesvd, "S", "S", &n, &m, copy.data(), &n, s, vh, &n, u, &k, work, size, &info);
    }
  });
  require_success("gesvd", info);
}

template <class T>
void Lapack<T>::qr(int m, int n, const T* a, T* q, T* r) const {
  int k = std::min(m, n);
  int info = 0;
  std::vector<T> copy(a, a + int64_t{m} * n);
  std::vector<T> reflectors(k);
  with_workspace<T>([&](T* work, int* size) {
    call(gelqf, &n, &m, copy.data(), &n, reflectors.data(), work, size, &info);
  });
  require_success("gelqf", info);
  for (int64_t i = 0; i < m; ++i) {
    std::copy_n(&copy[i * n], k, q + i * k);
    for (int64_t j = 0; j < n && i < k; ++j) r[i * n + j] = j < i ? T{} : copy[i * n + j];
  }
  with_workspace<T>([&](T* work, int* size) {
    call(unglq, &k, &m, &k, q, &k, reflectors.data(), work, size, &info);
  });
  require_success("unglq", info);
}

template <class T>
void Lapack<T>::eigh(int n, const T* a, RealOf<T>* d, T* v) const {
  int info = 0;
  std::vector<T> copy(a, a + int64_t{n} * n);
  int integer_count = size_from(3 + 5.0 * n);
  int real_count = complex_type<T> ? size_from(1 + n * (5 + 2.0 * n)) : 0;
  std::vector<int> integers(integer_count);
  std::vector<RealOf<T>> reals(real_count);
  with_workspace<T>([&](T* work, int* size) {
    if constexpr (complex_type<T>) {
      call(heevd, "V", "L", &n, copy.data(), &n, d, work, size, reals.data(), &real_count,
           integers.data(), &integer_count, &info);
    } else {
      call(heevd, "V", "L", &n, copy.data(), &n, d, work, size, integers.data(), &integer_count,
           &info);
    }
  });
  require_success("heevd", info);
  // The transpose of a Hermitian matrix is its conjugate, and so are the eigenvectors.
  for (int64_t i = 0; i < n; ++i) {
    for (int64_t j = 0; j < n; ++j) v[i * n + j] = conjugate(copy[j * n + i]);
  }
}

template struct Lapack<float>;
template struct Lapack<double>;
template struct Lapack<std::complex<float>>;
template struct Lapack<std::complex<double>>;

SerialBlas::SerialBlas() {
  BlasThreads& threads = BlasThreads::instance();
  const std::scoped_lock lock(threads.mutex);
  if (threads.holders++ > 0 || threads.set == nullptr) return;
  threads.before = threads.get();
  threads.set(1);
}

SerialBlas::~SerialBlas() {
  BlasThreads& threads = BlasThreads::instance();
  const std::scoped_lock lock(threads.mutex);
  if (--threads.holders == 0 && threads.set != nullptr) threads.set(threads.before);
}

}  // namespace symtensor::detail
