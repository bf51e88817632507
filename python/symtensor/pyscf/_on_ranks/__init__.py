"""`KRCCSD(mf, comm=comm)`: the same equations, on tensors that are spread over MPI ranks."""
