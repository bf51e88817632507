// Reading a fuzzer's bytes as choices and numbers. Past their end, all are 0.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <limits>
#include <span>

class Input {
 public:
  Input(const std::uint8_t* data, std::size_t size) : rest_(data, size) {}

  bool empty() const { return rest_.empty(); }
  std::span<const std::uint8_t> rest() const { return rest_; }

  /// In [0, count), for a count of up to 256.
  int choice(int count) {
    if (rest_.empty()) return 0;
    const int byte = rest_[0];
    rest_ = rest_.subspan(1);
    return byte % count;
  }

  /// Mostly small, at times beside a power of two, at times any.
  std::int64_t integer() {
    const int kind = choice(256);
    if (kind < 224) return kind % 8 - (kind >= 192 ? 8 : 0);
    if (kind >= 248) return any<std::int64_t>();
    const std::uint64_t power = std::uint64_t{1} << choice(64);
    return static_cast<std::int64_t>((kind % 2 == 0 ? power : -power) + kind % 3 - 1);
  }

  /// Mostly a simple fraction.
  double real() {
    const int kind = choice(256);
    if (kind >= 248) return any<double>();
    const std::array noise = {0.0, 0.0, 0.0, 0.0, 0.0, 1e-7, 1e-4, 0.0516775};
    return (kind % 8 - 2) / (1.0 + choice(6)) + noise[kind / 32];
  }

 private:
  template <class T>
  T any() {
    std::array<std::uint8_t, sizeof(T)> bytes = {};
    for (std::uint8_t& byte : bytes) byte = choice(256);
    T value;
    std::memcpy(&value, bytes.data(), sizeof(T));
    return value;
  }

  std::span<const std::uint8_t> rest_;
};

inline void require(bool holds, const char* claim) {
  if (holds) return;
  std::fprintf(stderr, "It is not so that %s\n", claim);
  std::abort();
}
