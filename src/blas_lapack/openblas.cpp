#include "blas_lapack/openblas.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <atomic>
#include <string>
#include <utility>
#include <vector>

#include "blas_lapack/provider.hpp"
#include "support/fork.hpp"
#include "support/memory.hpp"
#include "support/message.hpp"

namespace symtensor::detail {
namespace {

constexpr int64_t small_allocations = int64_t{4} << 20;

// Its functions are null if the library is another.
struct OpenBlas {
  explicit OpenBlas(void* any_routine) {
    Dl_info library = {};
    if (any_routine == nullptr || dladdr(any_routine, &library) == 0) return;
    void* handle = dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
    const auto find = [&]<class Function>(Function& function, const std::string& name) {
      function = reinterpret_cast<Function>(dlsym(handle, name.c_str()));
    };
    for (const std::string prefix : {"scipy_openblas", "openblas"}) {
      find(get_threads, prefix + "_get_num_threads");
      find(set_threads, prefix + "_set_num_threads");
      // SciPy's wheels have a smaller one than OpenBLAS's default.
      buffer_bytes = int64_t{prefix == "openblas" ? 128 : 32} << 20;
      if (get_threads != nullptr) break;
    }
    find(take_buffer, "blas_memory_alloc");
    find(return_buffer, "blas_memory_free");
  }

  // A child of `fork` lacks the threads that were in BLAS.
  void forget_other_threads() {
    callers = 0;
    if (std::exchange(serial_holders, 0) > 0 && set_threads != nullptr) set_threads(threads_before);
  }

  // It keeps the buffers that are returned to it. Stops where there is no room.
  void grow_pool(int wanted) {
    std::vector<void*> taken;
    taken.reserve(wanted);
    while (count(taken) < wanted) {
      const bool is_spare = count(taken) < buffers - callers;
      if (!is_spare && !has_room_for(buffer_bytes + small_allocations)) break;
      taken.push_back(take_buffer(0));
    }
    buffers = std::max(buffers, count(taken));
    for (void* buffer : taken) return_buffer(buffer);
  }

  int (*get_threads)() = nullptr;
  void (*set_threads)(int) = nullptr;
  void* (*take_buffer)(int) = nullptr;
  void (*return_buffer)(void*) = nullptr;
  int64_t buffer_bytes = 0;

  // These are under its mutex.
  int serial_holders = 0;
  int threads_before = 1;
  int callers = 0;
  int buffers = 0;
};

OpenBlas& openblas() {
  static std::atomic<OpenBlas*> known = nullptr;
  if (known != nullptr) return *known;
  // It may wait for Python, and so must not run while other threads wait for the statics below.
  void* gemm = find_routine("dgemm");
  static OpenBlas library(gemm);
  [[maybe_unused]] static const int registered =
      pthread_atfork(nullptr, nullptr, [] { library.forget_other_threads(); });
  return *(known = &library);
}

}  // namespace

bool is_openblas() { return openblas().get_threads != nullptr; }

SerialBlas::SerialBlas() {
  OpenBlas& library = openblas();
  const std::scoped_lock lock(mutex_of<OpenBlas>());
  if (library.serial_holders++ > 0 || library.set_threads == nullptr) return;
  library.threads_before = library.get_threads();
  library.set_threads(1);
}

SerialBlas::~SerialBlas() {
  OpenBlas& library = openblas();
  const std::scoped_lock lock(mutex_of<OpenBlas>());
  if (library.serial_holders == 0) return;  // As in a child of `fork`.
  if (--library.serial_holders > 0) return;
  if (library.set_threads != nullptr) library.set_threads(library.threads_before);
}

BlasCallers::BlasCallers(int wanted) : threads_(wanted) {
  OpenBlas& library = openblas();
  const std::scoped_lock lock(mutex_of<OpenBlas>());
  const bool has_pool = library.take_buffer != nullptr && library.return_buffer != nullptr;
  if (has_pool && library.callers + wanted > library.buffers && is_memory_capped()) {
    library.grow_pool(library.callers + wanted);
    threads_ = std::min(wanted, library.buffers - library.callers);
    if (threads_ < 1) {
      throw OutOfMemory(
          text("out of memory: OpenBLAS needs a buffer of ", library.buffer_bytes, " bytes"));
    }
  }
  library.callers += threads_;
}

BlasCallers::~BlasCallers() {
  OpenBlas& library = openblas();
  const std::scoped_lock lock(mutex_of<OpenBlas>());
  library.callers = std::max(0, library.callers - threads_);
}

void require_room_for_blas() {
  if (!is_memory_capped() || has_room_for(small_allocations)) return;
  throw OutOfMemory("out of memory: too little is left to call BLAS");
}

}  // namespace symtensor::detail
