#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <map>
#include <memory>

namespace symtensor::detail {

/// Our private copy of a user's communicator, so that no message of theirs meets one of ours. It
/// lives as long as the original or any tensor on it.
class Communicator {
 public:
  /// Collective the first time. Throws if MPI is not running, or `user` is no usable communicator.
  static std::shared_ptr<Communicator> of(MPI_Comm user);

  explicit Communicator(MPI_Comm user);
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  ~Communicator();

  MPI_Comm user() const { return user_; }
  /// An error of MPI on it ends the job, so calls need no check.
  MPI_Comm own() const { return own_; }
  int rank() const { return rank_; }
  int size() const { return size_; }

  /// How often the ranks have agreed on something; the same on all of them.
  std::uint64_t agreements = 0;
  /// Whether the last of those ended in an error, which all ranks then know of.
  bool has_failed = false;
  /// What the engines have set up, and is too costly to set up again: BLACS grids by first rank,
  /// height and width, and the World of Cyclops.
  std::map<std::array<int, 3>, std::shared_ptr<const int>> grids;
  std::shared_ptr<void> world;

 private:
  MPI_Comm user_;
  MPI_Comm own_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 0;
};

/// False before MPI is started, and once it is finalised. Nothing of it may be freed then.
bool mpi_is_running();
/// Throws unless it is.
void require_mpi();

}  // namespace symtensor::detail
