// Charges as plain rows of integers ("codes"), for the loops where a Charge would be too slow.
#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

#include "support/hash.hpp"
#include "support/limits.hpp"

namespace symtensor::detail {

using Code = std::span<const int64_t>;

/// `value` in [0, n); n == 0 is U(1) and leaves it alone.
constexpr int64_t modulo(int64_t value, int64_t n) {
  if (n == 0 || (value >= 0 && value < n)) return value;
  if (value >= n && value - n < n) return value - n;
  return (value % n + n) % n;
}

/// `sum = a + factor * b` in the group with these moduli.
inline void add_codes(Code moduli, Code a, int64_t factor, Code b, std::span<int64_t> sum) {
  for (int i = 0; i < count(moduli); ++i) sum[i] = modulo(a[i] + factor * b[i], moduli[i]);
}

/// Numbers distinct codes in order of first appearance, without an allocation per code.
class ChargeTable {
 public:
  explicit ChargeTable(int width = 0) : width_(width), slots_(32, -1) {}

  int size() const { return size_; }
  Code operator[](int id) const { return Code(codes_).subspan(int64_t{id} * width_, width_); }
  int64_t bytes() const { return bytes_of(codes_) + bytes_of(slots_); }

  /// The number of `code`, or -1.
  int find(Code code) const { return slots_[slot_of(code)]; }

  /// The number of `code`, which is added if it is new.
  int intern(Code code) {
    const std::size_t slot = slot_of(code);
    if (slots_[slot] >= 0) return slots_[slot];
    codes_.insert(codes_.end(), code.begin(), code.end());
    slots_[slot] = size_++;
    if (2 * size_ > count(slots_)) {
      slots_.assign(4 * slots_.size(), -1);
      for (int id = 0; id < size_; ++id) slots_[slot_of((*this)[id])] = id;
    }
    return size_ - 1;
  }

 private:
  std::size_t slot_of(Code code) const {
    std::uint64_t hash = 0;
    for (const int64_t value : code) hash = mix(hash, value);
    const std::size_t mask = slots_.size() - 1;
    std::size_t slot = hash & mask;
    while (slots_[slot] >= 0 && !holds(slots_[slot], code)) slot = (slot + 1) & mask;
    return slot;
  }

  bool holds(int id, Code code) const {
    const Code held = (*this)[id];
    for (int i = 0; i < width_; ++i) {
      if (held[i] != code[i]) return false;
    }
    return true;
  }

  int width_;
  int size_ = 0;
  std::vector<int64_t> codes_;
  std::vector<int> slots_;
};

}  // namespace symtensor::detail
