"""Timing the contenders of one case.

Each runs in a forked process of its own. They share the operands, start with cold caches of
plans and buffers, and can be stopped or crash without harm. They take turns, one at a time, so
that a slow spell of the machine falls on all of them.
"""

from __future__ import annotations

import ctypes
import multiprocessing
import os
import signal
import statistics
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import symtensor as st
from threadpoolctl import threadpool_limits

from bench.contenders import CONTENDERS
from bench.machine import best_time
from bench.problem import CannotError, Problem, Way


@dataclass
class Result:
    contender: str
    threads: int
    seconds: float | None = None
    first_call: float | None = None
    extra_bytes: int | None = None
    """Peak memory of the first call beyond the operands and the result."""
    way: str = ""
    estimated: bool = False
    note: str = ""
    """Why there is no time."""


def _memory(field: str) -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) * 1024 for line in lines if line.startswith(field))


def measured(work: Callable[[], Any]) -> tuple[Any, float, int]:
    """What `work` returns, its time, and how far it raised the process's memory at its peak."""
    ctypes.CDLL(None).malloc_trim(0)  # Or memory that was freed before would be reused unseen.
    Path("/proc/self/clear_refs").write_text("5")  # Resets the peak.
    before, start = _memory("VmRSS"), time.perf_counter()
    output = work()
    return output, time.perf_counter() - start, _memory("VmHWM") - before


def _first_call(problem: Problem, way: Way, result: Result) -> Result:
    output, seconds, extra = measured(way.run)
    seconds /= way.share
    extra -= way.allocates * way.share * problem.explanation.result_bytes
    problem.check(way, output)
    return Result(
        result.contender,
        result.threads,
        seconds,
        seconds,
        max(0, int(extra)),
        way.name,
        way.share < 1,
    )


def _serve(pipe: Connection, problem: Problem, best: Result, slice_seconds: float) -> None:
    """Sends its best so far after each way, and None when it waits for its next turn."""
    Path("/proc/self/oom_score_adj").write_text("1000")
    st.clear_cache()
    try:
        for way in CONTENDERS[best.contender](problem, best.threads):
            threadpool_limits(best.threads)  # Here, since the contender may have loaded a library.
            pipe.send(best)
            result = _first_call(problem, way, best)
            if result.seconds * way.share < 15 * slice_seconds:
                result.seconds = min(result.seconds, best_time(way.run, slice_seconds) / way.share)
            if best.seconds is None or result.seconds < best.seconds:
                best, fastest = result, way
            pipe.send(best)
        while pipe.send(None) or pipe.recv():
            best.seconds = min(best.seconds, best_time(fastest.run, slice_seconds) / fastest.share)
            pipe.send(best)
    except ModuleNotFoundError:
        best.note = "missing"
    except CannotError:
        best.note = "cannot express"
    except ArithmeticError as error:
        best = Result(best.contender, best.threads, note=str(error))
    except Exception as error:  # A peer's failure is a result too.
        best.note = f"failed: {type(error).__name__}"
    pipe.send(best)
    pipe.send(None)


class _Entrant:
    def __init__(self, problem: Problem, result: Result, slice_seconds: float) -> None:
        self.result = result
        context = multiprocessing.get_context("fork")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, problem, result, slice_seconds))
        self.process.start()
        theirs.close()

    def wait(self, limit: float) -> None:
        """Follows one turn, and ends it if a step takes longer than `limit`."""
        try:
            while self.pipe.poll(limit):
                message = self.pipe.recv()
                if message is None:
                    break
                self.result = message
            else:
                self.stop(f"over {limit:.0f} s")
        except EOFError:
            self.stop("killed")
        if self.result.note:
            self.stop()
        elif self.process.is_alive():
            os.kill(self.process.pid, signal.SIGSTOP)  # Or its idle threads would spin on.

    def turn(self, limit: float) -> None:
        os.kill(self.process.pid, signal.SIGCONT)
        self.pipe.send(True)
        self.wait(limit)

    def stop(self, note: str = "") -> None:
        self.result.note = self.result.note or (note if self.result.seconds is None else "")
        self.process.kill()
        self.process.join()


def measure(
    problem: Problem,
    contenders: list[str],
    threads: list[int],
    patience: float,
    seconds: float,
    progress: Callable[[Result], None],
) -> Iterator[Result]:
    """Any call is given `patience` seconds. Further rounds go on for about `seconds`."""
    footprint = problem.a.nbytes + problem.b.nbytes + problem.explanation.result_bytes
    all_fit = 4 * footprint * len(contenders) * len(threads) < 24e9 and problem.flops < 100e9
    entrants: list[_Entrant] = []
    hopeless: dict[str, str] = {}  # What failed or was stopped is not tried on more threads.
    for count in threads:
        limit = patience + problem.flops / 2e9
        for contender in contenders:
            if contender in hopeless:
                yield Result(contender, count, note=hopeless[contender])
                continue
            entrant = _Entrant(problem, Result(contender, count), slice_seconds=0.02)
            entrant.wait(limit)
            entrants.append(entrant)
            progress(entrant.result)
            if entrant.result.seconds is None:
                hopeless[contender] = entrant.result.note
            if contender in ("out", "call") and entrant.result.seconds:
                limit = min(limit, patience + 6 * entrant.result.seconds)
            if not all_fit:
                entrant.stop()
    end = time.perf_counter() + seconds
    while time.perf_counter() < end and (running := [e for e in entrants if e.process.is_alive()]):
        # A contender that is far slower than the rest needs no finer figure.
        typical = statistics.median_low(entrant.result.seconds for entrant in running)
        for entrant in running:
            if entrant.result.seconds < 3 * typical or entrant.result.seconds < 0.02:
                entrant.turn(limit)
    for entrant in entrants:
        entrant.stop()
        yield entrant.result
