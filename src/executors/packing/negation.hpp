// Negating blocks of a tensor that goes by scatter vectors, while they are in the cache: in the
// panels once they are packed, and in C once it is written.
#pragma once

#include "executors/packing/scatter_buffer.hpp"

namespace symtensor::detail {

/// In panels of `width` rows, as a `Pack` of the kernels writes them.
void negate_in_panels(const Alignment& alignment, int product, const Submatrix& part, int width,
                      Target panels);

/// In the memory that `matrix` describes.
void negate_in_place(const Alignment& alignment, int product, const Submatrix& part,
                     const ScatterMatrix& matrix, Target data);

}  // namespace symtensor::detail
