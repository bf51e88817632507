// An Archive on the C library of HDF5.
#pragma once

#include <hdf5.h>

#include <filesystem>
#include <mutex>

#include "io/archive.hpp"
#include "io/replacement.hpp"

namespace symtensor::detail {

class Hdf5Archive : public Archive {
 public:
  /// In a group that the caller keeps open.
  explicit Hdf5Archive(hid_t group);
  /// To read a file.
  explicit Hdf5Archive(const std::filesystem::path& path);
  /// To write one; `close` must follow.
  explicit Hdf5Archive(const Replacement& replacement);
  ~Hdf5Archive() override;

  void close();

  bool contains(const std::string& name) override;
  std::optional<Entry> find(const std::string& name) override;
  void read(const std::string& name, NumberType type, int64_t begin, int64_t length,
            void* into) override;
  void create(const std::string& name, NumberType type, int64_t length) override;
  void write(const std::string& name, NumberType type, int64_t begin, int64_t length,
             const void* from) override;
  void remove(const std::string& name) override;
  std::uint32_t crc32(std::uint32_t before, const void* data, int64_t bytes) override;

 private:
  /// HDF5 is as a rule built for one thread at a time, and prints its errors unless told not to.
  class Turn {
   public:
    Turn();
    Turn(const Turn&) = delete;
    Turn& operator=(const Turn&) = delete;
    ~Turn();

   private:
    std::unique_lock<std::mutex> lock_;
    H5E_auto2_t printer_ = nullptr;
    void* printer_data_ = nullptr;
  };

  /// Throws with HDF5's own words if `status` is negative.
  template <class Status>
  Status check(Status status) const;
  hid_t open(const std::string& name);
  void close_dataset();
  void transfer(const std::string& name, int64_t begin, int64_t length, const void* from,
                void* into);

  Turn turn_;
  hid_t group_ = H5I_INVALID_HID;
  /// The dataset that was used last, unless the name is empty.
  std::string open_name_;
  hid_t open_dataset_ = H5I_INVALID_HID;
  bool owns_file_ = false;
  bool writing_ = false;
};

}  // namespace symtensor::detail
