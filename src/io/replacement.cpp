#include "io/replacement.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <random>
#include <utility>

#include "support/message.hpp"

namespace symtensor::detail {
namespace {

namespace fs = std::filesystem;

// A link stays a link, also if nothing is at its end yet.
fs::path end_of_links(fs::path path) {
  for (int links = 0; links < 40 && fs::is_symlink(path); ++links) {
    path = path.parent_path() / fs::read_symlink(path);
  }
  return path;
}

// Linux gives no lease to read a file that anyone has open to write.
bool has_a_writer([[maybe_unused]] int file) {
#ifdef F_SETLEASE
  // Should someone open it while we hold the lease, the usual signal would end this process.
  return fcntl(file, F_SETSIG, SIGURG) == 0 && fcntl(file, F_SETLEASE, F_RDLCK) != 0 &&
         errno == EAGAIN;
#else
  return false;
#endif
}

bool is_hdf5(int file) {
  constexpr std::string_view signature = "\x89HDF\r\n\x1a\n";
  std::string start(signature.size(), 0);
  return pread(file, start.data(), start.size(), 0) > 0 && start == signature;
}

// What HDF5 wrote to a file after its replacement would be lost. It locks the files that it writes,
// except under SWMR, or if told not to. Other writers, such as that of a temporary file, are no
// harm.
bool is_being_written(const fs::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return false;
  const bool written = (flock(file, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK) ||
                       (is_hdf5(file) && has_a_writer(file));
  close(file);
  return written;
}

}  // namespace

Replacement::Replacement(const fs::path& target, int64_t bytes) : given_(target) {
  if (!target.has_filename()) fail("the path names no file");
  target_ = fs::absolute(end_of_links(target));
  struct stat old = {};
  const bool exists = stat(target_.c_str(), &old) == 0;
  check(exists || errno == ENOENT);
  if (exists && !S_ISREG(old.st_mode)) fail("the path is taken by something other than a file");
  check(!exists || access(target_.c_str(), W_OK) == 0);
  if (exists && is_being_written(target_)) {
    fail("the file is open for writing; close it, or save to one of its groups");
  }

  std::random_device entropy;
  const fs::path path =
      target_.parent_path() / text(".symtensor-", std::hex, entropy(), entropy(), ".tmp");
  descriptor_ = open(path.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  check(descriptor_ >= 0);
  path_ = path;
  try {
    // Only root may give a file away, and others only to a group of their own.
    if (exists && fchown(descriptor_, old.st_uid, old.st_gid) != 0) {
      [[maybe_unused]] const int status = fchown(descriptor_, -1, old.st_gid);
    }
    check(!exists || fchmod(descriptor_, old.st_mode & 0777U) == 0);
#ifdef __linux__
    // HDF5 copes badly with a disk that fills up, so we find out first, where the disk can tell.
    check(fallocate(descriptor_, 0, 0, bytes) == 0 ||
          (errno != ENOSPC && errno != EDQUOT && errno != EFBIG));
    check(ftruncate(descriptor_, 0) == 0);
#endif
  } catch (...) {
    discard();
    throw;
  }
}

void Replacement::check(bool succeeded) const {
  if (succeeded) return;
  throw fs::filesystem_error("cannot save", given_, {errno, std::generic_category()});
}

void Replacement::commit() {
  check(fsync(descriptor_) == 0);
  check(rename(path_.c_str(), target_.c_str()) == 0);
  path_.clear();
  // The new name reaches the disk with its folder. Either file is whole if that fails.
  const int folder = open(target_.parent_path().c_str(), O_RDONLY | O_CLOEXEC);
  if (folder >= 0) {
    fsync(folder);
    close(folder);
  }
}

void Replacement::discard() noexcept {
  if (descriptor_ >= 0) close(std::exchange(descriptor_, -1));
  if (!path_.empty()) unlink(path_.c_str());
  path_.clear();
}

}  // namespace symtensor::detail
