#pragma once

#include <pthread.h>

#include <mutex>

namespace symtensor::detail {

/// The one mutex of `Owner` in the process. A child of `fork` does not inherit it locked by a
/// thread that it lacks, and it is never destroyed, so other threads may use it while the process
/// exits.
template <class Owner>
std::mutex& mutex_of() {
  static std::mutex* const mutex = [] {
    const auto unlock = [] { mutex_of<Owner>().unlock(); };
    pthread_atfork([] { mutex_of<Owner>().lock(); }, unlock, unlock);
    return new std::mutex;
  }();
  return *mutex;
}

}  // namespace symtensor::detail
