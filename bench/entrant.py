"""One contender on one case, in a forked process that runs only while it has the turn.

It shares the operands with the others, starts with cold caches of plans and buffers, and can be
stopped or crash without harm. It goes in steps: its set-up, then each of its ways, then the
fastest of those again and again.
"""

from __future__ import annotations

import contextlib
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

import symtensor as st
from threadpoolctl import threadpool_limits

from bench.contenders import Contender
from bench.footprint import measured
from bench.machine import best_time
from bench.problem import CannotError, Problem, Way

Clock = Callable[[], float]

# A step repeats a shorter call for so many seconds.
SHORTEST_STEP = 0.02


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


def _first_call(problem: Problem, way: Way, result: Result, clock: Clock) -> Result:
    output, seconds, extra = measured(way.run, clock)
    extra -= way.allocates * way.share * problem.explanation.result_bytes
    problem.check(way, output)
    return replace(
        result,
        seconds=seconds / way.share,
        first_call=seconds / way.share,
        extra_bytes=max(0, int(extra)),
        way=way.name,
        estimated=way.share < 1,
    )


def _serve(
    pipe: Connection, contender: Contender, problem: Problem, best: Result, clock: Clock
) -> None:
    """After each step, sends its best so far and whether a new way is next, and waits."""

    def repeat(way: Way, result: Result) -> None:
        seconds = best_time(way.run, SHORTEST_STEP, clock) / way.share
        result.seconds = min(result.seconds, seconds)

    Path("/proc/self/oom_score_adj").write_text("1000")
    st.clear_cache()
    try:
        for way in contender(problem, best.threads):
            threadpool_limits(best.threads)  # Here, since the contender may have loaded a library.
            pipe.send((best, True))
            pipe.recv()
            result = _first_call(problem, way, best, clock)
            if result.seconds * way.share < 15 * SHORTEST_STEP:
                repeat(way, result)
            if best.seconds is None or result.seconds < best.seconds:
                best, fastest = result, way
        while True:
            pipe.send((best, False))
            pipe.recv()
            repeat(fastest, best)
    except ModuleNotFoundError:
        best.note = "missing"
    except CannotError:
        best.note = "cannot express"
    except ArithmeticError as error:
        best = Result(best.contender, best.threads, note=str(error))
    except Exception as error:  # A peer's failure is a result too.
        best.note = f"failed: {type(error).__name__}"
    pipe.send((best, False))


def _confine(pid: int, main: list[int], others: list[int]) -> None:
    """Sets the cores of a process's main thread, and of its other threads."""
    for thread in (int(path.name) for path in Path(f"/proc/{pid}/task").iterdir()):
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(thread, main if thread == pid else others)


class Entrant:
    def __init__(self, contender: Contender, problem: Problem, result: Result) -> None:
        """Begins the set-up."""
        self.result, self.is_alive, self.has_new_way = result, True, False
        self.is_busy, self.spent = True, 0.0
        context = multiprocessing.get_context("fork")
        self._paused = paused = context.RawValue("d", 0.0)
        self._pipe, theirs = context.Pipe()

        def clock() -> float:
            while True:  # A pause may fall between two readings.
                before, now = paused.value, time.perf_counter()
                if paused.value == before:
                    return now - before

        arguments = theirs, contender, problem, result, clock
        self._process = context.Process(target=_serve, args=arguments)
        self._process.start()
        self._pause()
        theirs.close()

    def begin_step(self) -> None:
        self.is_busy, self.spent = True, 0.0
        with contextlib.suppress(OSError):  # It was killed meanwhile, as `advance` will find.
            self._pipe.send(None)

    def advance(self, seconds: float) -> None:
        """Lets it go on with its step for at most so long."""
        start = time.perf_counter()
        self._paused.value += start - self._paused_since
        try:
            self._resume()
            if self._pipe.poll(seconds):
                self.result, self.has_new_way = self._pipe.recv()
                self.is_busy = False
        except (EOFError, OSError):
            self.stop("killed")
            return
        self._pause()
        self.spent += self._paused_since - start
        if self.result.note:
            self.stop()

    def stop(self, note: str = "") -> None:
        """The note counts only if there is no time yet."""
        self.result.note = self.result.note or (note if self.result.seconds is None else "")
        self.is_alive = self.is_busy = self.has_new_way = False
        self._process.kill()
        self._process.join()

    def _resume(self) -> None:
        """Linux may wake all its threads on one core, and leave them there for a whole turn."""
        pid = self._process.pid
        first, *others = cores = sorted(os.sched_getaffinity(0))
        spread = self.result.threads > 1 and bool(others)
        if spread:
            _confine(pid, [first], others)
        os.kill(pid, signal.SIGCONT)
        if spread:
            time.sleep(1e-3)
            _confine(pid, cores, cores)

    def _pause(self) -> None:
        """Also between steps, or its idle threads would spin on."""
        os.kill(self._process.pid, signal.SIGSTOP)
        # The clock must not stand while the process still runs.
        os.waitid(os.P_PID, self._process.pid, os.WSTOPPED | os.WEXITED | os.WNOWAIT)
        self._paused_since = time.perf_counter()
