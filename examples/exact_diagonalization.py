"""The ground state of lattice fermions from sparse matrices, for the examples to compare with."""

from __future__ import annotations

import itertools
from collections.abc import Iterable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

Pairs = Iterable[tuple[int, int]]


def ground_energy(
    orbitals: int, particles: int, hopping: Pairs, repulsion: float, repelling: Pairs
) -> float:
    """Of `-(c+_i c_j + h.c.)` for the pairs `hopping`, and `repulsion n_i n_j` for `repelling`."""
    filled = itertools.combinations(range(orbitals), particles)
    states = np.sort([sum(1 << i for i in chosen) for chosen in filled])
    both = sum((states >> i) & (states >> j) & 1 for i, j in repelling)
    h = scipy.sparse.diags_array(float(repulsion) * both).tocsr()
    for i, j in map(sorted, hopping):
        (old,) = np.nonzero((states >> i ^ states >> j) & 1)
        new = np.searchsorted(states, states[old] ^ (1 << i | 1 << j))
        passed = np.bitwise_count(states[old] & ((1 << j) - (2 << i)))
        h -= scipy.sparse.csr_array(((-1.0) ** passed, (new, old)), h.shape)
    return float(scipy.sparse.linalg.eigsh(h, 1, which="SA")[0][0])
