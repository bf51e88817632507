"""Baselines other than libraries: bare GEMM, loops over blocks, the dense contraction."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import symtensor as st
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from bench import machine
from bench.problem import CannotError, Key, Problem, Way, key_of, tensor_block


def _table(rows: list[Any]) -> NDArray[np.int64]:
    return np.array(rows, dtype=np.int64)


def _threadings(threads: int, tasks: int, work: Callable[[bool], Any]) -> Iterator[tuple[str, Any]]:
    """Threads within each BLAS call, or over the calls with one thread in each."""
    yield "threads in BLAS", partial(work, False)
    if 1 < threads <= tasks:
        controller = ThreadpoolController()

        def over_calls() -> Any:
            with controller.limit(limits=1, user_api="blas"):
                return work(True)

        yield "threads over calls", over_calls


def _bare_gemm(find_gemm: Callable[[str], Any], problem: Problem, threads: int) -> Iterator[Way]:
    """The products per sector alone, on aligned data, into memory that is already there."""
    gemm, shapes = find_gemm(problem.case.dtype), problem.explanation.steps[0].gemms
    shapes.sort(key=lambda g: -g.m * g.k * g.n)
    # The operands' own memory serves as the aligned matrices.
    flats = [
        problem.a.flat,
        problem.b.flat,
        np.ones(sum(g.m * g.n for g in shapes), problem.a.dtype),
    ]
    matrices, used = [], [0, 0, 0]
    for g in shapes:
        for i, shape in enumerate([(g.m, g.k), (g.k, g.n), (g.m, g.n)]):
            matrices.append(flats[i][used[i] : used[i] + math.prod(shape)].reshape(shape))
            used[i] += math.prod(shape)
    a, b = (
        _table([(x.ctypes.data, g.k) for x, g in zip(matrices[i::3], shapes, strict=True)])
        for i in (0, 1)
    )
    targets = _table([(c.ctypes.data, *c.shape, 1, q, q) for q, c in enumerate(matrices[2::3])])
    addresses = targets.ctypes.data, len(targets), a.ctypes.data, b.ctypes.data

    def work(threaded: bool, _alive: Any = (targets, a, b, flats)) -> None:
        machine.baselines().multiply_blocks(gemm, *addresses, False, False, threaded)

    ways = list(_threadings(threads, len(shapes), work))
    if problem.flops > 1e11:  # Too long to try both. Over calls, no thread waits for another.
        ways = [ways[-1 if len(shapes) % threads == 0 else 0]]
    for name, run in ways:
        yield Way(name, run, None, allocates=False)
        x, y, z = matrices[-3:]
        if not np.isclose(z[-1, -1], np.sum(x[-1] * y[:, -1]), rtol=1e-10):
            raise ArithmeticError("wrong result")


openblas = partial(_bare_gemm, machine.openblas_gemm)
mkl = partial(_bare_gemm, machine.mkl_gemm)


def numpy_loop(problem: Problem, _threads: int) -> Iterator[Way]:
    """`tensordot` on each pair of blocks. Past 5,000 pairs, only some blocks of C are made."""
    in_a, in_b, in_c = problem.case.terms
    rows, inner, columns = problem.case.roles
    axes = [in_a.index(i) for i in inner], [in_b.index(i) for i in inner]
    order = [(rows + columns).index(i) for i in in_c]
    a, b = problem.blocks

    def size(choice: dict[str, Any]) -> int:
        return math.prod(problem.case.sectors[i][q] for i, q in choice.items())

    targets = ((m, ks, n) for ms, ks, ns in problem.sectors for m in ms for n in ns)
    jobs, pairs, flops = {}, 0, 0
    for m, ks, n in targets:
        if pairs >= 5_000:
            break
        jobs[key_of(in_c, m, n)] = [(a[key_of(in_a, m, k)], b[key_of(in_b, k, n)]) for k in ks]
        pairs += len(ks)
        flops += size(m) * size(n) * sum(map(size, ks)) * (8 if problem.a.dtype.kind == "c" else 2)

    def run() -> dict[Key, Any]:
        result = {}
        for key, terms in jobs.items():
            block = np.tensordot(*terms[0], axes)
            for x, y in terms[1:]:
                block += np.tensordot(x, y, axes)
            result[key] = block.transpose(order)
        return result

    yield Way("tensordot", run, dict.get, share=flops / problem.flops)


class _Matrices:
    """The blocks of a tensor as matrices: in place if they can be, else in a permuted copy."""

    def __init__(
        self, blocks: dict[Key, NDArray[Any]], term: str, down: str, across: str, result: bool
    ) -> None:
        self.transposed = not result and term != down + across and term == across + down
        self.address = {key: block.ctypes.data for key, block in blocks.items()}
        self.moves, self.order = None, len(term)
        if self.transposed or term == down + across:
            return
        first = next(iter(blocks.values()))
        self.is_complex = first.dtype.kind == "c"
        self.copy = np.ones(sum(block.size for block in blocks.values()), first.dtype)
        axes, moves, used = [term.index(i) for i in down + across], [], 0
        for key, block in blocks.items():
            matrix = self.copy[used : used + block.size].reshape([block.shape[i] for i in axes])
            to, source = (
                (block, matrix.transpose(np.argsort(axes)))
                if result
                else (matrix, block.transpose(axes))
            )
            moves.append(
                (
                    to.ctypes.data,
                    source.ctypes.data,
                    *to.shape,
                    *(s // to.itemsize for s in source.strides),
                )
            )
            self.address[key] = matrix.ctypes.data
            used += block.size
        self.moves = _table(moves)

    def move(self, threaded: bool) -> None:
        if self.moves is not None:
            machine.baselines().permute_blocks(
                self.moves.ctypes.data, len(self.moves), self.order, self.is_complex, threaded
            )


def cpp_loop(problem: Problem, threads: int) -> Iterator[Way]:
    """A BLAS call per pair of blocks, with addresses found and memory touched beforehand."""
    case = problem.case
    (in_a, in_b, in_c), (rows, inner, columns) = case.terms, case.roles
    legs = dict(zip(in_a + in_b, problem.a.legs + problem.b.legs, strict=True))
    out = st.ones([legs[index] for index in in_c], dtype=case.dtype) * 0
    keys = (key_of(in_c, m, n) for ms, _, ns in problem.sectors for m in ms for n in ns)
    a = _Matrices(problem.blocks[0], in_a, rows, inner, result=False)
    b = _Matrices(problem.blocks[1], in_b, inner, columns, result=False)
    c = _Matrices({key: out.block(*key) for key in keys}, in_c, rows, columns, result=True)

    def size(choice: dict[str, Any]) -> int:
        return math.prod(case.sectors[index][charge] for index, charge in choice.items())

    left, right, targets = [], [], []
    for ms, ks, ns in problem.sectors:
        for (i, m), (j, n) in itertools.product(enumerate(ms), enumerate(ns)):
            starts = len(left) + i * len(ks), len(right) + j * len(ks)
            targets.append((c.address[key_of(in_c, m, n)], size(m), size(n), len(ks), *starts))
        left += [(a.address[key_of(in_a, m, k)], size(k)) for m in ms for k in ks]
        right += [(b.address[key_of(in_b, k, n)], size(k)) for n in ns for k in ks]
    tables = _table(targets), _table(left), _table(right)
    gemm = machine.openblas_gemm(case.dtype)

    def work(threaded: bool) -> st.Tensor:
        a.move(threaded)
        b.move(threaded)
        first, *others = (table.ctypes.data for table in tables)
        machine.baselines().multiply_blocks(
            gemm, first, len(targets), *others, a.transposed, b.transposed, threaded
        )
        c.move(threaded)
        return out

    for name, run in _threadings(threads, len(targets), work):
        yield Way(name, run, tensor_block, allocates=False)


def dense(problem: Problem, _threads: int) -> Iterator[Way]:
    """Without symmetry. Past 20 GFLOP, only the first sector of one index is made."""
    case = problem.case
    in_a, _, in_c = case.terms
    a, b = problem.a.to_dense(), problem.b.to_dense()
    rows = len(a) if problem.explanation.dense_flops < 20e9 else problem.a.shape[0]

    def block(result: NDArray[Any], key: Key) -> Any:
        sizes = [case.sectors[index][charge] for index, charge in zip(in_c, key, strict=True)]
        if key[in_c.index(in_a[0])][0] * problem.a.shape[0] >= rows:
            return None
        return result[tuple(slice(q * n, (q + 1) * n) for (q,), n in zip(key, sizes, strict=True))]

    yield Way(
        "einsum",
        lambda: np.einsum(case.subscripts, a[:rows], b, optimize=True),
        block,
        share=rows / len(a),
    )


def stacked_matmul(problem: Problem, _threads: int) -> Iterator[Way]:
    if problem.case.subscripts != "ij,jk->ik":
        raise CannotError
    yield Way(
        "matmul", partial(np.matmul, problem.a.array, problem.b.array), lambda c, key: c[key[0][0]]
    )
