// The loops that all elementwise kernels share.
#pragma once

#include <array>

#include "tensor/elementwise.hpp"

namespace symtensor::detail {

/// Reads elements of type S in the precision of T, conjugated if need be.
template <class T, class S>
class Reader {
 public:
  explicit Reader(const Source& source)
      : data_(static_cast<const S*>(source.data)), sign_(source.conjugated ? -1 : 1) {}

  auto operator[](int64_t offset) const {
    if constexpr (complex_type<S>) {
      const auto* parts = reinterpret_cast<const RealOf<S>*>(data_ + offset);
      return T(static_cast<RealOf<T>>(parts[0]), sign_ * static_cast<RealOf<T>>(parts[1]));
    } else {
      return static_cast<RealOf<T>>(data_[offset]);
    }
  }

 private:
  const S* data_;
  RealOf<T> sign_;
};

/// Adds `value(i)` for i below `size`, in several chains so that the additions overlap.
template <class T, class Value>
T sum_line(int64_t size, const Value& value) {
  constexpr int chains = 64 / sizeof(T);
  T sum{};
  int64_t i = 0;
  if (size >= 2 * chains) {
    std::array<T, chains> sums{};
    for (; i + chains <= size; i += chains) {
      for (int chain = 0; chain < chains; ++chain) sums[chain] += value(i + chain);
    }
    for (const T& part : sums) sum += part;
  }
  for (; i < size; ++i) sum += value(i);
  return sum;
}

/// Writes or adds `value(offset in a, offset in b)` to each target element. `Sources` tells how
/// many of the two offsets matter.
template <class T, Write Mode, int Sources, class Value>
void apply(const Traversal& traversal, Target target, const Value& function) {
  traversal.run(target, [&](void* data, const Triple& offsets, const Box& box) {
    const Value value = function;  // A local copy, which no store can alias.
    const auto for_each_line = [data, offsets, box](const auto& line) {
      for (int64_t k = 0; k < box[2].extent; ++k) {
        for (int64_t j = 0; j < box[1].extent; ++j) {
          const auto at = [&](int i) {
            return offsets[i] + k * box[2].stride[i] + j * box[1].stride[i];
          };
          line(static_cast<T*>(data) + at(0), at(1), at(2));
        }
      }
    };
    const auto put = [](T& c, auto x) { c = Mode == Write::add ? c + x : T(x); };
    const int64_t size = box[0].extent;
    const Triple step = box[0].stride;
    const bool contiguous = (Sources < 1 || step[1] == 1) && (Sources < 2 || step[2] == 1);

    if (Mode == Write::add && step[0] == 0 && contiguous) {
      for_each_line([&](T* c, int64_t a, int64_t b) {
        *c += sum_line<T>(size, [&](int64_t i) { return value(a + i, b + i); });
      });
    } else if (Mode == Write::add && step[0] == 0) {
      for_each_line([&](T* c, int64_t a, int64_t b) {
        *c += sum_line<T>(size, [&](int64_t i) { return value(a + i * step[1], b + i * step[2]); });
      });
    } else if (step[0] == 1 && contiguous) {
      for_each_line([&](T* c, int64_t a, int64_t b) {
        for (int64_t i = 0; i < size; ++i) put(c[i], value(a + i, b + i));
      });
    } else {
      for_each_line([&](T* c, int64_t a, int64_t b) {
        for (int64_t i = 0; i < size; ++i) put(c[i * step[0]], value(a + i * step[1], b + i * step[2]));
      });
    }
  });
}

/// `apply` to `alpha * value(...)`. A real alpha stays real: 1 + 0i would turn inf into NaN.
template <class T, int Sources, class Value>
void apply_scaled(const Traversal& traversal, Target target, Scalar alpha, Write write,
                  const Value& value) {
  const auto with_factor = [&](auto factor) {
    const auto scaled = [=](int64_t a, int64_t b) { return times(factor, value(a, b)); };
    if (write == Write::add) return apply<T, Write::add, Sources>(traversal, target, scaled);
    apply<T, Write::overwrite, Sources>(traversal, target, scaled);
  };
  if (alpha.imag() == 0) return with_factor(from_scalar<RealOf<T>>(alpha));
  with_factor(from_scalar<T>(alpha));
}

}  // namespace symtensor::detail
