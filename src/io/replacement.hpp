#pragma once

#include <filesystem>

#include "support/limits.hpp"

namespace symtensor::detail {

/// A new file beside `target`, which takes that one's place in a single step, or not at all. Errors
/// of the system are `std::filesystem::filesystem_error`.
class Replacement {
 public:
  /// Throws at once if there is no room for so many bytes.
  Replacement(const std::filesystem::path& target, int64_t bytes);
  Replacement(const Replacement&) = delete;
  Replacement& operator=(const Replacement&) = delete;
  ~Replacement() { discard(); }

  /// The file to write. It exists, and is empty.
  const std::filesystem::path& path() const { return path_; }
  /// Once that is written and closed.
  void commit();
  /// Does nothing after `commit`.
  void discard() noexcept;

 private:
  void check(bool succeeded) const;

  std::filesystem::path given_, target_, path_;
  int descriptor_ = -1;
};

}  // namespace symtensor::detail
