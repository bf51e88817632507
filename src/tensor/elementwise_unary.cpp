#include "support/message.hpp"
#include "tensor/box_kernel.hpp"

namespace symtensor::detail {

void fill(const Traversal& traversal, Target c, Scalar value) {
  with_type(c.dtype, [&]<class T>(T) {
    apply<T, Write::overwrite, 0>(traversal, c,
                                  [x = from_scalar<T>(value)](int64_t, int64_t) { return x; });
  });
}

void assign(const Traversal& traversal, Target c, const Source& a, Scalar alpha, Write write) {
  with_type(c.dtype, [&]<class T>(T) {
    with_type(a.dtype, [&]<class S>(S) {
      if constexpr (complex_type<S> && !complex_type<T>) {
        fail("converting ", a.dtype, " to ", c.dtype, " would drop the imaginary part");
      } else {
        apply_scaled<T, 1>(traversal, c, alpha, write,
                           [x = Reader<T, S>(a)](int64_t i, int64_t) { return x[i]; });
      }
    });
  });
}

}  // namespace symtensor::detail
