// Named vectors of numbers: all that the file format needs of HDF5, of h5py or of a pickle.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "support/limits.hpp"
#include "symtensor/dtype.hpp"

namespace symtensor::detail {

/// A DType, or none for 64-bit integers.
using NumberType = std::optional<DType>;

constexpr int64_t size_of(NumberType type) { return type ? itemsize(*type) : 8; }

class Archive {
 public:
  struct Entry {
    NumberType type;
    int64_t length;
    /// The bytes that are really stored, or that the stored chunks hold once they are unpacked.
    int64_t capacity;
  };

  Archive() = default;
  Archive(const Archive&) = delete;
  Archive& operator=(const Archive&) = delete;
  virtual ~Archive() = default;

  virtual bool contains(const std::string& name) = 0;
  /// Nothing unless the name is that of a vector of such numbers, held in the archive itself.
  virtual std::optional<Entry> find(const std::string& name) = 0;
  virtual void read(const std::string& name, NumberType type, int64_t begin, int64_t length,
                    void* into) = 0;

  virtual void create(const std::string& name, NumberType type, int64_t length) = 0;
  virtual void write(const std::string& name, NumberType type, int64_t begin, int64_t length,
                     const void* from) = 0;
  /// Never throws.
  virtual void remove(const std::string& name) = 0;

  /// As zlib's, which both HDF5 and Python bring along.
  virtual std::uint32_t crc32(std::uint32_t before, const void* data, int64_t bytes) = 0;
};

}  // namespace symtensor::detail
