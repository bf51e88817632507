"""The other kinds of tensor. Each folder registers its own versions of the functions."""
