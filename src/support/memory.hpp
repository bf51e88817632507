#pragma once

#include <cstdint>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

#include "support/limits.hpp"

namespace symtensor::detail {

/// A `std::bad_alloc` that says more.
class OutOfMemory : public std::bad_alloc {
 public:
  explicit OutOfMemory(const std::string& message) : message_(message) {}
  const char* what() const noexcept override { return message_.what(); }

 private:
  /// Only a holder for the text, which cannot throw when it is copied.
  std::runtime_error message_;
};

enum class Contents : std::uint8_t { any, zeros };

/// Memory that starts on a cache line. Throws OutOfMemory. A large stretch of zeros comes
/// straight from the system, and costs nothing until it is touched.
std::shared_ptr<void> allocate(int64_t bytes, Contents contents = Contents::any);

/// Memory that only grows, and forgets its contents when it does.
class Scratch {
 public:
  void* reserve(int64_t bytes);

 private:
  std::shared_ptr<void> memory_;
  int64_t bytes_ = 0;
};

/// The calling thread's own T. It is kept from call to call, as fresh pages would cost more than a
/// small product. It is taken out meanwhile, since the handler of an interruption may contract too.
template <class T>
class Borrowed {
 public:
  Borrowed() : object_(kept() ? std::move(kept()) : std::make_unique<T>()) {}
  Borrowed(const Borrowed&) = delete;
  Borrowed& operator=(const Borrowed&) = delete;
  ~Borrowed() { kept() = std::move(object_); }

  T& operator*() const { return *object_; }
  T* operator->() const { return object_.get(); }

 private:
  static std::unique_ptr<T>& kept() {
    thread_local std::unique_ptr<T> object;
    return object;
  }

  std::unique_ptr<T> object_;
};

}  // namespace symtensor::detail
