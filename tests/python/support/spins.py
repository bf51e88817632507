"""Random tensors with SU(2), and what NumPy alone can say about their dense forms."""

import functools
import itertools
import math

import graded
import numpy as np
import scipy.linalg
import symtensor as st

GROUPS = {
    "spin": st.Group("SU2"),
    "U(1)": st.Group(0, "SU2"),
    "Z3": st.Group("SU2", 3),
    "electrons": st.Group(0, "SU2", fermionic=(0,)),
    "parity": st.Group(2, "SU2", 0, fermionic=(0,)),
}
DTYPES = np.float32, np.float64, np.complex64, np.complex128


def spin_of(group, charge):
    """Doubled."""
    return int(np.atleast_1d(charge)[group.moduli.index("SU2")])


def spin_matrices(twice):
    """Sz and S+."""
    m = np.arange(twice / 2, -twice / 2 - 1, -1)
    return np.diag(m), np.diag(np.sqrt(twice / 2 * (twice / 2 + 1) - m[1:] * (m[1:] + 1)), 1)


def generators(leg):
    if leg.is_plain:
        return [np.zeros((leg.size, leg.size))] * 2
    blocks = [
        spin_matrices(spin_of(leg.group, q)) for q, n in leg.sectors.items() for _ in range(n)
    ]
    both = [scipy.linalg.block_diag(np.zeros((0, 0)), *(x[k] for x in blocks)) for k in (0, 1)]
    return both if leg.sign > 0 else [-x.T for x in both]


def change_under_rotations(dense, legs):
    """The largest element of the total Sz and S+ on it."""
    return max(
        np.abs(
            sum(
                np.moveaxis(np.tensordot(generators(leg)[k], dense, (1, axis)), 0, axis)
                for axis, leg in enumerate(legs)
            )
        ).max(initial=0)
        for k in (0, 1)
    )


def singlets(legs, total):
    """Their number is that of the states with Sz = 0, less that of those with Sz = 1."""
    group = next(leg.group for leg in legs if not leg.is_plain)
    place, moduli = group.moduli.index("SU2"), group.moduli
    abelian = st.Group([0 if n == "SU2" else n for n in moduli])

    def by_projection(leg):
        charges = np.array(leg.dense_charges).reshape(leg.size, len(moduli))
        charges[:, place] = np.round(2 * leg.sign * generators(leg)[0].diagonal())
        return st.Leg.from_charges(abelian, charges, leg.sign)

    others = [leg if leg.is_plain else by_projection(leg) for leg in legs]
    raised = np.array(total, ndmin=1) + 2 * (np.arange(len(moduli)) == place)
    return st.zeros(others, total).size - st.zeros(others, raised).size


def random_leg(rng, group, twice=2, most=3, sizes=(1, 1, 2)):
    ranges = [range(twice + 1 if n == "SU2" else n or 2) for n in group.moduli]
    charges = list(itertools.product(*ranges))
    chosen = rng.permutation(len(charges))[:most]
    sectors = {charges[i]: 0 if rng.random() < 0.05 else rng.choice(sizes) for i in chosen}
    if rng.random() < 0.6:  # Else most networks would be zero.
        sectors.setdefault(charges[0], 1)
    return st.Leg(group, sectors, int(rng.choice([1, -1])))


def random_tensor(rng, legs, dtype=float):
    """Its total is that of some block, if it has one, and so often odd."""
    group = next(leg.group for leg in legs if not leg.is_plain)
    fused = st.fuse(legs)
    totals = [group.add(0, q, fused.sign) for q in fused.charges if spin_of(group, q) == 0] or [0]
    tensor = st.zeros(legs, totals[rng.integers(len(totals))], dtype)
    tensor = tensor.from_flat(np.asarray(graded.random_values(rng, tensor.size, dtype), dtype))
    return rearranged(rng, tensor) if rng.random() < 0.7 else tensor


def rearranged(rng, tensor):
    """The same tensor, but stored as a transpose or a product is."""
    axes = rng.permutation(tensor.ndim)
    other = tensor.transpose(axes)
    other = other.from_flat(other.flat)
    if rng.random() < 0.5:
        other = st.scale(other, 0, np.ones(other.dense_shape[0], np.float32))
    return other.transpose(np.argsort(axes))


def random_network(rng, group, operands, labels, largest=3e5, **sizes):
    """With traces and plain legs. The oracle for fermions forms every term, hence `largest`."""
    while True:
        terms, output, terms_in_sum = [[] for _ in range(operands)], [], 1
        for label in "abcdefghij"[:labels]:
            leg = st.Leg.plain(2) if rng.random() < 0.1 else random_leg(rng, group, **sizes)
            first, second = rng.integers(operands, size=2)
            terms[first].append((label, leg))
            terms_in_sum *= leg.size
            if rng.random() < 0.45:
                output.append(label)
            else:
                terms[second].append((label, -leg))
        has_spins = all(any(not leg.is_plain for _, leg in term) for term in terms)
        sizes_fit = all(math.prod(leg.size for _, leg in term) <= largest for term in terms)
        if has_spins and sizes_fit and terms_in_sum <= largest:
            break
    for term in terms:
        rng.shuffle(term)
    rng.shuffle(output)
    tensors = [random_tensor(rng, [leg for _, leg in x], rng.choice(DTYPES)) for x in terms]
    spelled = ",".join("".join(label for label, _ in term) for term in terms)
    return f"{spelled}->{''.join(output)}", tensors


def dense_einsum(subscripts, *operands):
    if any(one.group.fermionic for one in operands):
        return graded.dense_einsum(subscripts, *operands)
    return np.einsum(subscripts, *(one.to_dense() for one in operands), optimize=("greedy", 10**8))


def dense_of(result):
    return result.to_dense() if hasattr(result, "legs") else np.asarray(result)


def assert_agrees(actual, expected, *operands):
    """Up to rounding, on the scale of the operands' norms."""
    precision = max(np.finfo(one.dtype).eps for one in (actual, *operands))
    scale = functools.reduce(np.multiply, [one.norm() for one in operands], 1.0)
    assert dense_of(actual).shape == np.shape(expected)
    np.testing.assert_allclose(dense_of(actual), expected, rtol=0, atol=100 * precision * scale)
