"""Tensors on the ranks of an MPI job. The module `_mpi` is loaded only once one is asked for."""
