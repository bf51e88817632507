#include "hdf5/archive.hpp"
#include "io/format.hpp"
#include "support/message.hpp"
#include "symtensor/hdf5.hpp"
#include "tensor/storage.hpp"

namespace symtensor {

using namespace detail;

void save(const std::filesystem::path& path, const Tensor& tensor) {
  const auto work = [&] {
    Replacement replacement(path, file_bytes(*structure_of(tensor), tensor.dtype()));
    Hdf5Archive archive(replacement);
    write_tensor(archive, tensor);
    archive.close();
    replacement.commit();
  };
  within([&] { return text("save(", path, ")"); }, work);
}

Tensor load(const std::filesystem::path& path) {
  return within([&] { return text("load(", path, ")"); },
                [&] {
                  Hdf5Archive archive(path);
                  return read_tensor(archive);
                });
}

void save(hid_t group, const Tensor& tensor) {
  within([] { return "save"; },
         [&] {
           Hdf5Archive archive(group);
           write_tensor(archive, tensor);
         });
}

Tensor load(hid_t group) {
  return within([] { return "load"; },
                [&] {
                  Hdf5Archive archive(group);
                  return read_tensor(archive);
                });
}

}  // namespace symtensor
