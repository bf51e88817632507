// The grids of ranks on which ScaLAPACK works.
#pragma once

#include "distributed/communicator.hpp"

namespace symtensor::detail {

/// The BLACS context of `height * width` ranks from `first_rank` on, which are numbered down the
/// columns. Only they take part in making it, and the communicator keeps it.
int blacs_context(Communicator& communicator, int first_rank, int height, int width);

}  // namespace symtensor::detail
