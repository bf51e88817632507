#include <cstring>

#include "support/message.hpp"
#include "tensor/loop_kernel.hpp"

namespace symtensor::detail {

void fill(const Traversal& traversal, Target c, Scalar value) {
  with_type(c.dtype, [&]<class T>(T) {
    traversal.run(c, {}, [&](void* data, const Triple& offsets, const InnerLoops& inner) {
      const T x = from_scalar<T>(value);
      for_each_line(offsets, inner, [&](const Triple& at) {
        T* line = static_cast<T*>(data) + at[0];
        if (inner[0].stride[0] == 1 && inner.uncached) {
          store_past_cache(line, inner[0].extent, [x](int64_t) { return x; }, [] {});
        } else if (inner[0].stride[0] == 1 && value == 0.0) {
          std::memset(static_cast<void*>(line), 0, inner[0].extent * sizeof(T));
        } else {
          for (int64_t i = 0; i < inner[0].extent; ++i) line[i * inner[0].stride[0]] = x;
        }
      });
    });
  });
}

void assign(const Traversal& traversal, Target c, const Source& a, Scalar alpha, Write write) {
  with_type(c.dtype, [&]<class T>(T) {
    if (a.dtype == c.dtype && !a.conjugated && alpha == 1.0 && !traversal.negates()) {
      // Transposes and sums have time for little else than moving their elements.
      const auto value = [x = static_cast<const T*>(a.data)](int64_t i, int64_t) { return x[i]; };
      if (write == Write::add) return apply<T, Write::add, 1>(traversal, c, {&a}, value);
      return apply<T, Write::overwrite, 1>(traversal, c, {&a}, value);
    }
    with_type(a.dtype, [&]<class S>(S) {
      if constexpr (complex_type<S> && !complex_type<T>) {
        fail("converting ", a.dtype, " to ", c.dtype, " would drop the imaginary part");
      } else {
        apply_scaled<T, 1>(traversal, c, {&a}, alpha, write,
                           [x = Reader<T, S>(a)](int64_t i, int64_t) { return x[i]; });
      }
    });
  });
}

}  // namespace symtensor::detail
