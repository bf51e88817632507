// The loops that all elementwise kernels share.
#pragma once

#include <array>

#include "support/uncached.hpp"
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

/// Calls `line` with the offsets at which each run of the innermost loop starts.
template <class Line>
[[gnu::always_inline]] inline void for_each_line(const Triple& offsets, const InnerLoops& inner,
                                                 const Line& line) {
  const Loop middle = inner[1];
  const Loop outer = inner[2];
  for (int64_t k = 0; k < outer.extent; ++k) {
    Triple at = moved(offsets, outer, k);
    for (int64_t j = 0; j < middle.extent; ++j, at = moved(at, middle, 1)) line(at);
  }
}

/// Sums `value(at, i)` along lines that stay on one target element. It keeps several chains of
/// additions, so that they overlap, for as long as the element stays the same.
template <class T, class Value>
void sum_lines(T* target, const Triple& offsets, const InnerLoops& inner, const Value& value) {
  constexpr int chains = 64 / sizeof(T);
  const int64_t size = inner[0].extent;
  std::array<T, chains> sums{};
  int64_t current = offsets[0];
  const auto flush = [&] {
    for (int half = chains / 2; half > 0; half /= 2) {
      for (int chain = 0; chain < half; ++chain) sums[chain] += sums[chain + half];
    }
    target[current] += sums[0];
    sums = {};
  };
  for_each_line(offsets, inner, [&](const Triple& at) {
    if (at[0] != current) flush();
    current = at[0];
    int64_t i = 0;
    for (; i + chains <= size; i += chains) {
      for (int chain = 0; chain < chains; ++chain) sums[chain] += value(at, i + chain);
    }
    T rest{};
    for (; i < size; ++i) rest += value(at, i);
    sums[0] += rest;
  });
  flush();
}

/// The kernel that writes or adds `value(offset in a, offset in b)` to each target element.
/// `Sources` tells how many of the two offsets matter.
template <class T, Write Mode, int Sources, class Value>
class LoopKernel {
 public:
  /// Takes a copy of `value`, which no store can alias.
  [[gnu::flatten]] static void run(T* c, const Triple& offsets, const InnerLoops& inner,
                                   Value value) {
    if (inner.table != nullptr) return gather(c, offsets, inner, value);
    const int64_t size = inner[0].extent;
    const Triple step = inner[0].stride;
    const auto contiguous = [&](const Triple& at, int64_t i) {
      return value(at[1] + i, at[2] + i);
    };
    const auto strided = [&](const Triple& at, int64_t i) {
      return value(at[1] + i * step[1], at[2] + i * step[2]);
    };
    const bool unit_steps = step[1] == 1 && (Sources < 2 || step[2] == 1);
    if (Mode == Write::add && step[0] == 0) {
      return unit_steps ? sum_lines(c, offsets, inner, contiguous)
                        : sum_lines(c, offsets, inner, strided);
    }
    if (step[0] == 1 && unit_steps) {
      return for_each_line(offsets, inner, [&](const Triple& at) {
        for (int64_t i = 0; i < size; ++i) put(c[at[0] + i], contiguous(at, i));
      });
    }
    for_each_line(offsets, inner, [&](const Triple& at) {
      for (int64_t i = 0; i < size; ++i) put(c[at[0] + i * step[0]], strided(at, i));
    });
  }

 private:
  static void put(T& to, T x) { to = Mode == Write::add ? to + x : x; }

  static void gather(T* c, const Triple& offsets, const InnerLoops& inner, const Value& value) {
    const int64_t size = inner[0].extent;
    const auto* const table = inner.table;
    if (Mode == Write::add && Sources == 2 && inner[0].stride[0] == 0) {
      return sum_lines(c, offsets, inner, [&](const Triple& at, int64_t i) {
        return value(at[1] + i, at[2] + table[i][1]);
      });
    }
    const bool uncached = Mode == Write::overwrite && inner.uncached;
    UpcomingLines upcoming = *inner.upcoming;
    for_each_line(offsets, inner, [&](const Triple& at) {
      const auto element = [&](int64_t i) {
        return T(value(at[1] + table[i][0], at[2] + table[i][1]));
      };
      const auto prefetch = [&] { upcoming.prefetch_one(); };
      prefetch();
      if (uncached) {
        // The two lines at the ends of a run are shared, and go through the cache.
        const T* later = c + at[0] + 2 * inner[1].stride[0];
        __builtin_prefetch(later, 1);
        __builtin_prefetch(later + size - 1, 1);
        return store_past_cache(c + at[0], size, element, prefetch);
      }
      int64_t i = 0;
      for (; i + 4 <= size; i += 4) {
        if (i % (cache_line / sizeof(T)) == 0) prefetch();
#pragma GCC unroll 4
        for (int j = 0; j < 4; ++j) put(c[at[0] + i + j], element(i + j));
      }
      for (; i < size; ++i) put(c[at[0] + i], element(i));
    });
    *inner.upcoming = upcoming;
  }
};

template <class T, Write Mode, int Sources, class Value>
void apply(const Traversal& traversal, Target target, SourcePair sources, const Value& value) {
  traversal.run(target, sources, [&](void* c, const Triple& offsets, const InnerLoops& inner) {
    LoopKernel<T, Mode, Sources, Value>::run(static_cast<T*>(c), offsets, inner, value);
  });
}

/// `apply` to `alpha * value(...)`. A real alpha stays real: 1 + 0i would turn inf into NaN.
template <class T, int Sources, class Value>
void apply_scaled(const Traversal& traversal, Target target, SourcePair sources, Scalar alpha,
                  Write write, const Value& value) {
  const auto with_factor = [&](auto factor) {
    traversal.run(target, sources, [&](void* data, const Triple& offsets, const InnerLoops& inner) {
      const auto scaled = [value, own = inner.negated ? -factor : factor](int64_t a, int64_t b) {
        return times(own, value(a, b));
      };
      using Scaled = decltype(scaled);
      T* c = static_cast<T*>(data);
      if (write == Write::add)
        return LoopKernel<T, Write::add, Sources, Scaled>::run(c, offsets, inner, scaled);
      LoopKernel<T, Write::overwrite, Sources, Scaled>::run(c, offsets, inner, scaled);
    });
  };
  if (alpha.imag() == 0) return with_factor(from_scalar<RealOf<T>>(alpha));
  with_factor(from_scalar<T>(alpha));
}

}  // namespace symtensor::detail
