"""The norm of a random symmetric PEPS by boundary-MPS contraction, against the exact value."""

from __future__ import annotations

import argparse
import itertools
import math
import sys
from pathlib import Path

import symtensor as st

Grid = list[list[st.Tensor]]


def random_peps(size: int, modulus: int, sector_size: int) -> Grid:
    """Tensors A[spin, up, left, right, down]. At the edges, a bond has one index, of charge 0."""
    group = st.Group(modulus)
    spin = st.Leg(group, {0: 1, 1: 1})
    edge = st.Leg(group, {0: 1})
    bond = st.Leg(group, dict.fromkeys(range(modulus) if modulus else (-1, 0, 1), sector_size))

    def site(row: int, column: int) -> st.Tensor:
        up, left, right, down = (
            bond if 0 < position < size else edge for position in (row, column, column + 1, row + 1)
        )
        # A particle on every other site. Mixed signs in the elements make the state entangled.
        legs = [spin, up, left, -right, -down]
        return st.random(legs, total=(row + column) % 2, seed=row * size + column) - 0.25

    return [[site(row, column) for column in range(size)] for row in range(size)]


def double_layer(a: st.Tensor) -> st.Tensor:
    """E[up, left, right, down]: ket times bra, with each pair of bonds fused."""
    e: st.Tensor = st.einsum("pulrd,pULRD->uUlLrRdD", a, a.conj())
    return e.fuse(6, 7).fuse(4, 5).fuse(2, 3).fuse(0, 1)


def absorb(boundary: list[st.Tensor], row: list[st.Tensor]) -> list[st.Tensor]:
    """Applies a row to the boundary's tensors B[left, down, right]. Its bonds multiply."""
    pairs = zip(boundary, row, strict=True)
    return [st.einsum("aub,ulrd->aldbr", b, e).fuse(3, 4).fuse(0, 1) for b, e in pairs]


def compress(boundary: list[st.Tensor], max_rank: int) -> float:
    """Truncates the bonds in place, normalises, and returns the logarithm of the norm."""
    for i in range(len(boundary) - 1):
        boundary[i], r = st.qr(boundary[i], left=(0, 1))
        boundary[i + 1] = st.einsum("am,mdb->adb", r, boundary[i + 1])
    for i in range(len(boundary) - 1, 0, -1):
        u, s, boundary[i] = st.svd(boundary[i], left=(0,), max_rank=max_rank, degeneracy=1e-10)
        boundary[i - 1] = st.einsum("adm,mn,nb->adb", boundary[i - 1], u, s)
    norm = boundary[0].norm()
    boundary[0] /= norm
    return math.log(norm)


def boundary_norm(layer: Grid, max_rank: int) -> float:
    """<psi|psi>, from the top row down."""
    edge = layer[0][0].legs[0]
    boundary = [st.ones([edge, -edge, -edge]) for _ in layer[0]]
    logarithm = 0.0
    for row in layer[:-1]:
        boundary = absorb(boundary, row)
        logarithm += compress(boundary, max_rank)
    first, *others = absorb(boundary, layer[-1])
    for tensor in others:
        first = st.einsum("adm,meb->adb", first, tensor)
    return float(st.einsum("adb->", first)) * math.exp(logarithm)


def exact_norm(layer: Grid) -> float:
    """The whole network in one call. Each bond's label numbers its place on a finer grid."""
    width = 2 * len(layer) + 1
    arguments: list[object] = []
    for row, column in itertools.product(range(len(layer)), repeat=2):
        centre = (2 * row + 1) * width + 2 * column + 1
        arguments += [layer[row][column], [centre - width, centre - 1, centre + 1, centre + width]]
    return float(st.einsum(*arguments, []))


def plot(errors: dict[int, float], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.loglog(list(errors), [max(error, 1e-16) for error in errors.values()], "o-")
    axes.set(xlabel="boundary bond dimension", ylabel="relative error of the norm", title=title)
    figure.savefig(path)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", type=int, default=4, help="sites along a side")
    parser.add_argument("--modulus", type=int, default=2, help="n of Zn, or 0 for U(1)")
    parser.add_argument("--sector-size", type=int, default=2, help="indices per charge on a bond")
    parser.add_argument("--plot", type=Path, help="a file for the plot; needs matplotlib")
    options = parser.parse_args()
    if options.size < 2 or options.sector_size < 1 or options.modulus < 0 or options.modulus == 1:
        parser.error(
            "the size must be 2 or more, a sector 1 or more, and the modulus 0, or 2 or more"
        )

    peps = random_peps(options.size, options.modulus, options.sector_size)
    layer = [[double_layer(a) for a in row] for row in peps]
    bond = peps[0][0].legs[3]
    title = f"{options.size} x {options.size} PEPS, {bond.group}, D = {bond.size}"
    exact = exact_norm(layer)
    print(f"{title}\nexact norm {exact:.12e}\n\nbond   relative error")

    # No cut of the boundary has a larger rank than this, so the last line truncates nothing.
    full_rank = (bond.size**2) ** (options.size // 2)
    errors = {}
    for rank in sorted(
        {min(2**power, full_rank) for power in range(1, full_rank.bit_length() + 1)}
    ):
        errors[rank] = abs(boundary_norm(layer, rank) / exact - 1)
        print(f"{rank:4}   {errors[rank]:.1e}", flush=True)
    if options.plot:
        plot(errors, title, options.plot)
    return 0 if errors[full_rank] < 1e-10 else 1


if __name__ == "__main__":
    sys.exit(main())
