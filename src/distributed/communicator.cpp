#include "distributed/communicator.hpp"

#include "support/message.hpp"

namespace symtensor::detail {
namespace {

using Handle = std::shared_ptr<Communicator>;

// Ours hangs on the user's communicator as an attribute, and is let go when that is freed.
int attribute_key() {
  static const int key = [] {
    const auto release = [](MPI_Comm, int, void* handle, void*) {
      delete static_cast<Handle*>(handle);
      return MPI_SUCCESS;
    };
    int made = 0;
    MPI_Comm_create_keyval(MPI_COMM_NULL_COPY_FN, release, &made, nullptr);
    return made;
  }();
  return key;
}

}  // namespace

bool mpi_is_running() {
  int started = 0;
  int finalized = 0;
  MPI_Initialized(&started);
  MPI_Finalized(&finalized);
  return started != 0 && finalized == 0;
}

void require_mpi() {
  if (!mpi_is_running()) {
    fail("MPI is not running: distributed tensors work between MPI_Init and MPI_Finalize");
  }
}

Handle Communicator::of(MPI_Comm user) {
  require_mpi();
  if (user == MPI_COMM_NULL) fail("the communicator is MPI_COMM_NULL: this rank is not part of it");
  Handle* known = nullptr;
  int found = 0;
  MPI_Comm_get_attr(user, attribute_key(), static_cast<void*>(&known), &found);
  if (found != 0) return *known;

  int between_groups = 0;
  MPI_Comm_test_inter(user, &between_groups);
  if (between_groups != 0) fail("the communicator is an intercommunicator; merge it first");
  Handle made = std::make_shared<Communicator>(user);
  MPI_Comm_set_attr(user, attribute_key(), new Handle(made));
  return made;
}

Communicator::Communicator(MPI_Comm user) : user_(user) {
  if (MPI_Comm_dup(user, &own_) != MPI_SUCCESS) fail("MPI could not copy the communicator");
  MPI_Comm_set_errhandler(own_, MPI_ERRORS_ARE_FATAL);
  MPI_Comm_rank(own_, &rank_);
  MPI_Comm_size(own_, &size_);
}

Communicator::~Communicator() {
  grids.clear();
  world.reset();
  if (mpi_is_running()) MPI_Comm_free(&own_);
}

}  // namespace symtensor::detail
