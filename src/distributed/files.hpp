// Distributed tensors in archives. Both functions are collective.
#pragma once

#include "distributed/structure.hpp"
#include "io/archive.hpp"

namespace symtensor::detail {

/// Only rank 0 has an archive. It gets the elements a segment at a time.
void write_distributed(Archive* archive, const DistributedTensor& tensor);

/// Each rank reads its own share.
DistributedTensor read_distributed(Archive& archive, std::shared_ptr<Communicator> communicator,
                                   Engine engine);

}  // namespace symtensor::detail
