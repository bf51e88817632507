"""The fermionic rule on dense arrays, word for word. Nothing is shared with the library."""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
import symtensor as st
from oracle import random_values

GROUPS = {
    "Z2": st.Group(2, fermionic=True),
    "Z4": st.Group(4, fermionic=True),
    "U1": st.Group(0, fermionic=True),
    "U1xU1": st.Group(0, 0, fermionic=True),
    "Z3xU1": st.Group(3, 0, fermionic=(1,)),
}


def parities(leg):
    factors = list(leg.group.fermionic)
    return np.array([sum(np.atleast_1d(q)[factors]) % 2 for q in leg.dense_charges], dtype=int)


def random_leg(rng, group, sizes=(1, 2), most=3):
    charges = list(itertools.product(*(range(n or 2) for n in group.moduli)))
    chosen = rng.permutation(len(charges))[:most]
    listed = [charges[i] for i in chosen for _ in range(rng.choice(sizes))]
    if rng.random() < 0.2:
        rng.shuffle(listed)
    return st.Leg.from_charges(group, listed, int(rng.choice([1, -1])))


def random_tensor(rng, legs, dtype=float, total=None):
    """By default the total is any that allows a block, and so often odd."""
    if total is None:
        total = 0
        for leg in (leg for leg in legs if not leg.is_plain):
            total = leg.group.add(total, leg.charges[rng.integers(len(leg.charges))], leg.sign)
    tensor = st.zeros(legs, total, dtype)
    tensor.flat = random_values(rng, tensor.size, dtype)
    return tensor


def dense_einsum(subscripts, *operands):
    terms, output = subscripts.split("->")
    first = [
        (label, leg)
        for term, operand in zip(terms.split(","), operands, strict=True)
        for label, leg in zip(term, getattr(operand, "legs", ()), strict=False)
        if leg.group.fermionic
    ]
    summed = sorted(
        (at for at, (x, _) in enumerate(first) if x not in output),
        key=lambda at: (first[at][0], first[at][1].sign),
    )
    second = summed + [at for label in output for at, (x, _) in enumerate(first) if x == label]
    arrays = [one.to_dense() if hasattr(one, "legs") else one for one in operands]
    labels = sorted(set(terms) - {","})
    # Every term of the sum is formed, and takes its signs.
    products = np.einsum(f"{terms}->{''.join(labels)}", *arrays, optimize="greedy")

    def odd(at):
        label, leg = first[at]
        return parities(leg).reshape([-1 if label == other else 1 for other in labels])

    for a, b in itertools.combinations(range(len(first)), 2):
        if second.index(a) > second.index(b):
            products = products * (1 - 2 * odd(a) * odd(b))
    return np.einsum(f"{''.join(labels)}->{output}", products)


def dense_conj(tensor):
    odd = sum(np.ix_(*map(parities, tensor.legs)))
    return tensor.to_dense().conj() * (-1) ** (odd * (odd - 1) // 2)


@dataclass
class Network:
    subscripts: str
    operands: list

    def expected(self):
        return dense_einsum(self.subscripts, *self.operands)


def random_network(rng, group, operands, labels=6, vectors=True, dtype=None, **sizes):
    """With traces, plain batch legs, and vectors on graded legs."""
    terms, output = [[] for _ in range(operands)], []
    scaling = []
    for label in "abcdefghij"[:labels]:
        places = rng.integers(operands, size=2)
        if rng.random() < 0.12:
            for place in set(places):
                terms[place].append((label, st.Leg.plain(2)))
            output += [label] * int(rng.integers(2))
            continue
        leg = random_leg(rng, group, **sizes)
        terms[places[0]].append((label, leg))
        if rng.random() < 0.45:
            output.append(label)
        else:
            terms[places[1]].append((label, -leg))
        if vectors and rng.random() < 0.1:
            scaling.append((label, rng.standard_normal(leg.size)))
    listed = list(scaling)
    for term in terms:
        rng.shuffle(term)
        tensor = random_tensor(rng, [leg for _, leg in term], dtype or rng.choice([float, complex]))
        listed.append(("".join(label for label, _ in term), tensor))
    rng.shuffle(listed)
    rng.shuffle(output)
    spelled = ",".join(term for term, _ in listed) + "->" + "".join(output)
    return Network(spelled, [operand for _, operand in listed])


def annihilators(orbitals):
    """Jordan-Wigner matrices."""
    factors = np.diag([1.0, -1]), np.array([[0.0, 1], [0, 0]]), np.eye(2)
    return [
        functools.reduce(np.kron, [factors[1 + np.sign(j - i)] for j in range(orbitals)])
        for i in range(orbitals)
    ]


def as_matrix(operator):
    """Of the legs (ket 1, ket 2, ..., bra 2, bra 1)."""
    n = operator.ndim // 2
    dense = operator.to_dense().transpose([*range(n), *range(2 * n - 1, n - 1, -1)])
    return dense.reshape(np.prod(dense.shape[:n]), -1)
