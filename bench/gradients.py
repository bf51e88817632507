"""Gradients in PyTorch: of a contraction beside its forward pass, and of CTMRG beside symmray."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from threadpoolctl import threadpool_limits

from bench.cases import all_cases
from bench.footprint import measured
from bench.machine import best_time
from bench.ratios import Row, times_in_turns

CASES = ("CC2b-small", "ring8", "PEPSa-small", "mps1k", "hubbard", "peps-u1")


def contractions(threads: int) -> Iterator[Row]:
    import torch

    for case in (case for case in all_cases() if case.name in CASES):
        a, b = case.operands()
        leaves = [torch.from_numpy(one.flat).requires_grad_() for one in (a, b)]
        forward = partial(st.einsum, case.subscripts, a, b)
        traced = partial(st.einsum, case.subscripts, *map(st.Tensor.from_flat, (a, b), leaves))
        cotangent = torch.from_numpy(forward().flat)

        def both(traced: Any = traced, leaves: Any = leaves, cotangent: Any = cotangent) -> Any:
            return torch.autograd.grad(traced().flat, leaves, cotangent)

        alone, together = times_in_turns((forward, threads), (both, threads), turns=2, seconds=0.1)
        what = f"{case.name} forward in {1e3 * alone:.1f} ms, over forward and backward"
        yield {"what": what, "threads": threads, "ratio": alone / together, "goal": 1 / 3.5}


def _environment(bond: dict[int, int], size: int) -> list[st.Tensor]:
    """A corner, an edge and a site of two layers, with the arrows of examples/ipeps.py."""
    weights = np.exp(-(np.arange(-3, 4) ** 2) / 3)
    sizes = np.maximum(1, np.rint(size * weights / weights.sum())).astype(int)
    side = st.Leg(st.Group(0), dict(zip(range(-3, 4), sizes, strict=True)))
    pair = st.Leg(
        side.group, st.fuse([st.Leg(side.group, bond), -st.Leg(side.group, bond)]).sectors
    )
    return [
        st.random(legs, seed=0) - 0.5 for legs in ([side] * 2, [-side, -pair, -side], [pair] * 4)
    ]


def _step(
    library: Any, projector_of: Callable[[Any], Any], corner: Any, edge: Any, site: Any
) -> Any:
    def dot(a: Any, b: Any, of_a: tuple[int, ...], of_b: tuple[int, ...]) -> Any:
        return library.tensordot(a, b, (of_a, of_b))

    larger = dot(dot(dot(corner, edge, (0,), (0,)), edge, (0,), (0,)), site, (0, 2), (0, 1))
    larger = larger.transpose((0, 3, 1, 2))
    projector = projector_of(larger).conj()
    corner = dot(dot(larger, projector, (0, 1), (0, 1)), projector, (0, 1), (0, 1))
    edge = dot(
        dot(dot(projector, edge, (0,), (0,)), site, (0, 2), (1, 0)), projector, (1, 3), (0, 1)
    )
    return corner.norm() + edge.norm()


def _our_gradient(tensors: list[st.Tensor], size: int) -> Callable[[], float]:
    import torch

    leaves = [torch.from_numpy(one.flat).requires_grad_() for one in tensors]

    def gradient() -> float:
        traced = map(st.Tensor.from_flat, tensors, leaves)
        loss = _step(st, lambda x: st.svd(x, (0, 1), size).U, *traced)
        return float(torch.cat(torch.autograd.grad(loss, leaves)).norm())

    return gradient


def _symmrays_gradient(way: str, tensors: list[st.Tensor], size: int) -> Callable[[], float]:
    import symmray
    import torch

    arrays, leaves = [], []
    for tensor in tensors:
        indices = [symmray.BlockIndex(leg.sectors, dual=leg.sign < 0) for leg in tensor.legs]
        blocks = {key: torch.tensor(block, requires_grad=True) for key, block in tensor.blocks()}
        arrays.append(symmray.U1Array(indices, charge=0, blocks=blocks))
        leaves += blocks.values()
    symmray.set_default_tensordot_mode(way)

    def projector_of(larger: Any) -> Any:
        matrix = larger.fuse((0, 1), (2, 3))
        return symmray.linalg.svd_truncated(matrix, max_bond=size, absorb=None)[0].unfuse(0)

    def gradient() -> float:
        parts = torch.autograd.grad(_step(symmray, projector_of, *arrays), leaves)
        return float(torch.cat([part.reshape(-1) for part in parts]).norm())

    return gradient


def _measure(
    way: str, bond: dict[int, int], size: int, teams: list[int]
) -> tuple[float, int, float]:
    """The best time, the rise in memory during a first call, and the norm of the gradient."""
    import torch

    make = _our_gradient if way == "ours" else partial(_symmrays_gradient, way)
    make(_environment({0: 1, 1: 1}, 4), 4)()  # This loads the libraries.
    gradient = make(_environment(bond, size), size)
    norm, _, memory = measured(gradient)
    times = []
    for team in teams:
        torch.set_num_threads(team)
        with threadpool_limits(team):
            gradient()
            times.append(best_time(gradient, 1))
    return min(times), memory, norm


def ctmrg(teams: list[int]) -> Iterator[Row]:
    """Each runs in a process of its own, with the number of threads that suits it."""
    for bond, size in ({0: 2, 1: 1}, 32), ({-1: 1, 0: 2, 1: 1}, 64), ({-1: 1, 0: 3, 1: 2}, 96):
        results = {}
        for way in ("ours", "fused", "blockwise"):  # Its packed arrays hold only NumPy's.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                results[way] = pool.submit(_measure, way, bond, size, teams).result()
        seconds, memory, norm = results.pop("ours")
        way = min(results, key=results.get)
        theirs, their_memory, their_norm = results[way]
        np.testing.assert_allclose(norm, their_norm, rtol=1e-6)
        name = f"CTMRG gradient at bond {sum(bond.values())} and {size}"
        for what, ratio, goal in (
            (f"in {1e3 * seconds:.0f} ms, over symmray ({way})", theirs / seconds, 3),
            (f"in {memory / 2**20:.0f} MiB, symmray's memory over ours", their_memory / memory, 1),
        ):
            yield {"what": f"{name} {what}", "threads": max(teams), "ratio": ratio, "goal": goal}


def all_ratios(threads: list[int]) -> Iterator[Row]:
    yield from contractions(max(threads))
    try:
        yield from ctmrg(threads)
    except ModuleNotFoundError:
        print("symmray is missing")
