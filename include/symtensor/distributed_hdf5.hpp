// Distributed tensors in the files of hdf5.hpp. Link `symtensor::mpi_hdf5`. Both are collective.
#pragma once

#include <filesystem>

#include "symtensor/distributed.hpp"
#include "symtensor/hdf5.hpp"

namespace symtensor {

/// Rank 0 writes the file, and gets the others' elements a few MiB at a time.
void save(const std::filesystem::path& path, const DistributedTensor& tensor);
/// Every rank opens the file, and reads its own share.
DistributedTensor load(const Distribution& distribution, const std::filesystem::path& path);

}  // namespace symtensor
