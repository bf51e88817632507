#include "distributed/blacs.hpp"

// BLACS has no headers.
extern "C" {
int Csys2blacs_handle(MPI_Comm comm);
void Cfree_blacs_system_handle(int handle);
void Cblacs_gridinit(int* context, const char* order, int rows, int columns);
void Cblacs_gridexit(int context);
}

namespace symtensor::detail {

int blacs_context(Communicator& communicator, int first_rank, int height, int width) {
  std::shared_ptr<const int>& known = communicator.grids[{first_rank, height, width}];
  if (known) return *known;

  MPI_Group all = MPI_GROUP_NULL;
  MPI_Group members = MPI_GROUP_NULL;
  MPI_Comm comm = MPI_COMM_NULL;
  int range[1][3] = {{first_rank, first_rank + height * width - 1, 1}};
  MPI_Comm_group(communicator.own(), &all);
  MPI_Group_range_incl(all, 1, range, &members);
  MPI_Comm_create_group(communicator.own(), members, 1, &comm);
  const int handle = Csys2blacs_handle(comm);
  int context = handle;
  Cblacs_gridinit(&context, "Column", height, width);
  Cfree_blacs_system_handle(handle);
  MPI_Comm_free(&comm);
  MPI_Group_free(&members);
  MPI_Group_free(&all);

  // Cblacs_exit is never called: it would free the user's own grids too.
  known = {new int(context), [](const int* held) {
             if (mpi_is_running()) Cblacs_gridexit(*held);
             delete held;
           }};
  return context;
}

}  // namespace symtensor::detail
