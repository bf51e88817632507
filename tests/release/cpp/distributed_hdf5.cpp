#include <symtensor/distributed_hdf5.hpp>

#include "check.hpp"

namespace st = symtensor;

int main() {
  MPI_Init(nullptr, nullptr);
  st::save("released_on_ranks.h5", st::ones(MPI_COMM_WORLD, {st::Leg::plain(9)}));
  check(near(st::norm(st::load(MPI_COMM_WORLD, "released_on_ranks.h5")), 3));
  MPI_Finalize();
}
