/// @file
/// Distributed tensors in the files of hdf5.hpp. Link `symtensor::mpi_hdf5`. Both are collective.
#pragma once

#include <filesystem>

#include "symtensor/distributed.hpp"
#include "symtensor/hdf5.hpp"

namespace symtensor {

/// Rank 0 writes the file, and gets the others' elements a few MiB at a time.
/// @param path The file.
/// @param tensor What to write.
void save(const std::filesystem::path& path, const DistributedTensor& tensor);

/// Every rank opens the file, and reads its own share.
/// @param distribution The communicator, and optionally the engine.
/// @param path The file.
DistributedTensor load(const Distribution& distribution, const std::filesystem::path& path);

}  // namespace symtensor
