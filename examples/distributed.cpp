#include <iostream>
#include <symtensor/distributed.hpp>

namespace st = symtensor;

int main(int argc, char** argv) {
  int level = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &level);
  const st::Leg a(st::Group(2), {{0, 20}, {1, 20}});
  const st::DistributedTensor u = st::ones(MPI_COMM_WORLD, {a, a, -a, -a});
  const st::DistributedTensor w = st::einsum("abkl,klij->abij", u, u);
  const double ratio = st::norm(w) / st::norm(u);
  if (w.local_offset() == 0) std::cout << w << "\nevery element is " << ratio << '\n';
  MPI_Finalize();
}
