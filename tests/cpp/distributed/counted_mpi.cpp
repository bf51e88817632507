#include "counted_mpi.hpp"

#include <mpi.h>

#include <algorithm>
#include <utility>

namespace {

std::int64_t sent = 0;
std::int64_t largest = 0;

std::int64_t bytes_in(int count, MPI_Datatype type) {
  int size = 0;
  PMPI_Type_size(type, &size);
  return std::int64_t{count} * size;
}

std::pair<int, int> rank_and_size(MPI_Comm comm) {
  std::pair<int, int> result;
  PMPI_Comm_rank(comm, &result.first);
  PMPI_Comm_size(comm, &result.second);
  return result;
}

}  // namespace

std::int64_t bytes_sent() { return sent; }
std::int64_t take_largest_message() { return std::exchange(largest, 0); }

int MPI_Alltoallv(const void* from, const int counts[], const int starts[], MPI_Datatype type,
                  void* to, const int to_counts[], const int to_starts[], MPI_Datatype to_type,
                  MPI_Comm comm) {
  for (int peer = 0; peer < rank_and_size(comm).second; ++peer) {
    sent += bytes_in(counts[peer], type);
    largest = std::max(largest, bytes_in(counts[peer], type));
  }
  return PMPI_Alltoallv(from, counts, starts, type, to, to_counts, to_starts, to_type, comm);
}

int MPI_Send(const void* from, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm) {
  sent += bytes_in(count, type);
  return PMPI_Send(from, count, type, peer, tag, comm);
}

int MPI_Isend(const void* from, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm,
              MPI_Request* request) {
  if (peer != rank_and_size(comm).first) sent += bytes_in(count, type);
  return PMPI_Isend(from, count, type, peer, tag, comm, request);
}

int MPI_Bcast(void* data, int count, MPI_Datatype type, int root, MPI_Comm comm) {
  const auto [rank, size] = rank_and_size(comm);
  if (rank == root) sent += bytes_in(count, type) * (size - 1);
  return PMPI_Bcast(data, count, type, root, comm);
}

int MPI_Reduce(const void* from, void* to, int count, MPI_Datatype type, MPI_Op operation, int root,
               MPI_Comm comm) {
  if (rank_and_size(comm).first != root) sent += bytes_in(count, type);
  return PMPI_Reduce(from, to, count, type, operation, root, comm);
}
