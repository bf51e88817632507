#include "distributed/files.hpp"
#include "hdf5/archive.hpp"
#include "io/format.hpp"
#include "symtensor/distributed_hdf5.hpp"

namespace symtensor {

using namespace detail;

void save(const std::filesystem::path& path, const DistributedTensor& tensor) {
  Collective call = call_on("save", {tensor});
  std::optional<Replacement> replacement;
  std::optional<Hdf5Archive> archive;
  call.run([&] {
    if (call.rank() != 0) return;
    archive.emplace(replacement.emplace(
        path, file_bytes(*structure_on_ranks(tensor).structure(), tensor.dtype())));
  });
  write_distributed(archive ? &*archive : nullptr, tensor);
  call.run([&] {
    if (call.rank() != 0) return;
    archive->close();
    replacement->commit();
  });
}

DistributedTensor load(const Distribution& distribution, const std::filesystem::path& path) {
  Collective call(Communicator::of(distribution.comm), "load");
  std::optional<Hdf5Archive> archive;
  call.run([&] { archive.emplace(path); });
  return read_distributed(*archive, call.communicator(), distribution.engine);
}

}  // namespace symtensor
