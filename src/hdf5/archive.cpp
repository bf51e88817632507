#include "hdf5/archive.hpp"

#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "support/message.hpp"
#include "tensor/element.hpp"

namespace symtensor::detail {
namespace {

// Closes an identifier of any kind.
class Id {
 public:
  Id(hid_t id) : id_(id) {}
  Id(const Id&) = delete;
  Id& operator=(const Id&) = delete;
  ~Id() {
    if (id_ >= 0) H5Idec_ref(id_);
  }
  operator hid_t() const { return id_; }

 private:
  hid_t id_;
};

// A complex number is a pair of "r" and "i", as h5py has it.
hid_t make_type(NumberType type) {
  if (!type) return H5Tcopy(H5T_NATIVE_INT64);
  const hid_t real = real_part(*type) == DType::float32 ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
  if (!is_complex(*type)) return H5Tcopy(real);
  const hid_t pair = H5Tcreate(H5T_COMPOUND, itemsize(*type));
  H5Tinsert(pair, "r", 0, real);
  H5Tinsert(pair, "i", itemsize(*type) / 2, real);
  return pair;
}

// Whatever h5py was told to call the two parts, the real one comes first.
bool is_stored_as(hid_t stored, NumberType type) {
  if (!type || !is_complex(*type)) return H5Tequal(stored, Id(make_type(type))) > 0;
  if (H5Tget_class(stored) != H5T_COMPOUND || H5Tget_nmembers(stored) != 2 ||
      H5Tget_size(stored) != static_cast<std::size_t>(itemsize(*type))) {
    return false;
  }
  return is_stored_as(Id(H5Tget_member_type(stored, 0)), real_part(*type)) &&
         is_stored_as(Id(H5Tget_member_type(stored, 1)), real_part(*type));
}

// 0 unless the dataset is compressed.
int64_t bytes_of_packed_chunk(hid_t dataset) {
  const Id properties = H5Dget_create_plist(dataset);
  hsize_t length = 0;
  if (H5Pget_nfilters(properties) <= 0 || H5Pget_chunk(properties, 1, &length) != 1) return 0;
  return capped_product(static_cast<int64_t>(length),
                        static_cast<int64_t>(H5Tget_size(Id(H5Dget_type(dataset)))));
}

// The innermost message of the last error.
std::string last_error() {
  std::string message = "no reason given";
  const auto keep_first = [](unsigned depth, const H5E_error2_t* error, void* to) -> herr_t {
    if (depth == 0 && error->desc != nullptr) *static_cast<std::string*>(to) = error->desc;
    return 0;
  };
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, keep_first, &message);
  return message;
}

std::mutex& library_mutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace

Hdf5Archive::Turn::Turn() : lock_(library_mutex()) {
  H5Eget_auto2(H5E_DEFAULT, &printer_, &printer_data_);
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Hdf5Archive::Turn::~Turn() { H5Eset_auto2(H5E_DEFAULT, printer_, printer_data_); }

template <class Status>
Status Hdf5Archive::check(Status status) const {
  if (status >= 0) return status;
  if (writing_) throw std::runtime_error("HDF5 could not write: " + last_error());
  fail("the file is cut or damaged, or no HDF5 file (", last_error(), ")");
}

Hdf5Archive::Hdf5Archive(hid_t group) : group_(group) {
  const H5I_type_t kind = H5Iget_type(group);
  if (kind != H5I_GROUP && kind != H5I_FILE) fail("the identifier is no open HDF5 group or file");
}

Hdf5Archive::Hdf5Archive(const std::filesystem::path& path) {
  if (access(path.c_str(), R_OK) != 0) {
    throw std::filesystem::filesystem_error("cannot load", path, {errno, std::generic_category()});
  }
  if (!std::filesystem::is_regular_file(path)) fail("the path names something other than a file");
  group_ = check(H5Fopen(path.c_str(), H5F_ACC_RDONLY, H5P_DEFAULT));
  owns_file_ = true;
}

Hdf5Archive::Hdf5Archive(const Replacement& replacement) : writing_(true) {
  // From version 1.8 on, HDF5's own records have checksums too.
  const Id access = check(H5Pcreate(H5P_FILE_ACCESS));
  check(H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  group_ = check(H5Fcreate(replacement.path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  owns_file_ = true;
}

Hdf5Archive::~Hdf5Archive() {
  close_dataset();
  if (owns_file_) H5Fclose(group_);
}

void Hdf5Archive::close() {
  close_dataset();
  // Closing does not report every write that fails.
  check(H5Fflush(group_, H5F_SCOPE_LOCAL));
  owns_file_ = false;
  check(H5Fclose(group_));
}

bool Hdf5Archive::contains(const std::string& name) {
  return check(H5Lexists(group_, name.c_str(), H5P_DEFAULT)) > 0;
}

std::optional<Archive::Entry> Hdf5Archive::find(const std::string& name) {
  H5L_info_t link;
  check(H5Lget_info(group_, name.c_str(), &link, H5P_DEFAULT));
  if (link.type != H5L_TYPE_HARD) return std::nullopt;
  const Id dataset = check(H5Oopen(group_, name.c_str(), H5P_DEFAULT));
  if (H5Iget_type(dataset) != H5I_DATASET) return std::nullopt;
  const Id space = check(H5Dget_space(dataset));
  const Id properties = check(H5Dget_create_plist(dataset));
  if (H5Sget_simple_extent_ndims(space) != 1 || H5Pget_external_count(properties) != 0 ||
      H5Pget_layout(properties) == H5D_VIRTUAL) {
    return std::nullopt;
  }
  hsize_t file_size = 0;
  check(H5Fget_filesize(Id(check(H5Iget_file_id(dataset))), &file_size));
  auto capacity = static_cast<int64_t>(std::min(H5Dget_storage_size(dataset), file_size));
  if (const int64_t chunk = bytes_of_packed_chunk(dataset); chunk > 0) {
    hsize_t chunks = 0;
    check(H5Dget_num_chunks(dataset, space, &chunks));
    capacity = capped_product(static_cast<int64_t>(std::min(chunks, file_size)), chunk);
  }

  const Id type = check(H5Dget_type(dataset));
  for (const NumberType known :
       {NumberType(), NumberType(DType::float32), NumberType(DType::float64),
        NumberType(DType::complex64), NumberType(DType::complex128)}) {
    if (is_stored_as(type, known)) {
      return Entry{known, H5Sget_simple_extent_npoints(space), capacity};
    }
  }
  return std::nullopt;
}

// It stays open with room for one chunk, or each segment would unpack the whole of a large one.
hid_t Hdf5Archive::open(const std::string& name) {
  if (name == open_name_) return open_dataset_;
  close_dataset();
  const int64_t chunk =
      bytes_of_packed_chunk(Id(check(H5Dopen2(group_, name.c_str(), H5P_DEFAULT))));
  const Id access = check(H5Pcreate(H5P_DATASET_ACCESS));
  if (chunk > 0) check(H5Pset_chunk_cache(access, 1, chunk, 1.0));
  open_dataset_ = check(H5Dopen2(group_, name.c_str(), access));
  open_name_ = name;
  return open_dataset_;
}

void Hdf5Archive::close_dataset() {
  if (!std::exchange(open_name_, {}).empty()) H5Dclose(open_dataset_);
}

void Hdf5Archive::transfer(const std::string& name, int64_t begin, int64_t length, const void* from,
                           void* into) {
  const auto start = static_cast<hsize_t>(begin);
  const auto size = static_cast<hsize_t>(length);
  const hid_t dataset = open(name);
  const Id in_file = check(H5Dget_space(dataset));
  const Id in_memory = check(H5Screate_simple(1, &size, nullptr));
  const Id numbers = check(H5Dget_type(dataset));
  check(H5Sselect_hyperslab(in_file, H5S_SELECT_SET, &start, nullptr, &size, nullptr));
  if (into != nullptr) {
    check(H5Dread(dataset, numbers, in_memory, in_file, H5P_DEFAULT, into));
  } else {
    check(H5Dwrite(dataset, numbers, in_memory, in_file, H5P_DEFAULT, from));
    // A small write waits in a buffer, and would fail unseen when the dataset is closed.
    check(H5Dflush(dataset));
  }
}

void Hdf5Archive::read(const std::string& name, NumberType /*type*/, int64_t begin, int64_t length,
                       void* into) {
  transfer(name, begin, length, nullptr, into);
}

void Hdf5Archive::create(const std::string& name, NumberType type, int64_t length) {
  writing_ = true;
  const auto size = static_cast<hsize_t>(length);
  const Id space = check(H5Screate_simple(1, &size, nullptr));
  const Id numbers = check(make_type(type));
  const Id dataset = check(
      H5Dcreate2(group_, name.c_str(), numbers, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
}

void Hdf5Archive::write(const std::string& name, NumberType /*type*/, int64_t begin, int64_t length,
                        const void* from) {
  transfer(name, begin, length, from, nullptr);
}

void Hdf5Archive::remove(const std::string& name) {
  close_dataset();
  H5Ldelete(group_, name.c_str(), H5P_DEFAULT);
}

std::uint32_t Hdf5Archive::crc32(std::uint32_t before, const void* data, int64_t bytes) {
  return static_cast<std::uint32_t>(crc32_z(before, static_cast<const Bytef*>(data), bytes));
}

}  // namespace symtensor::detail
