"""Timing the contenders of one case.

They take turns, one at a time, so that a slow spell of the machine falls on all of them. Short
calls take turns whole. Long ones are paused and resumed, and their clocks stand meanwhile.
"""

from __future__ import annotations

import itertools
import statistics
import time
from collections.abc import Callable

from bench.contenders import CONTENDERS, HEATS, side_of
from bench.entrant import SHORTEST_STEP, Entrant, Result
from bench.problem import Problem

# In seconds. Filling the caches again after a pause takes about a millisecond.
_TURN = 0.25


def finish_steps(limits: dict[Entrant, float]) -> None:
    """Lets each finish its step, and stops one that takes longer than its limit."""
    while busy := [entrant for entrant in limits if entrant.is_busy]:
        for entrant in busy:
            left = limits[entrant] - entrant.spent
            entrant.advance(max(0, left if len(busy) == 1 else min(left, _TURN)))
            if entrant.is_busy and entrant.spent >= limits[entrant]:
                entrant.stop(f"over {limits[entrant]:.0f} s")


def _try_all_ways(heat: list[Entrant], limit: Callable[[Entrant], float]) -> None:
    """One that is out of ways repeats its best, so that all have the same number of tries."""
    finish_steps({entrant: limit(entrant) for entrant in heat})
    while any(entrant.has_new_way for entrant in heat):
        alive = [entrant for entrant in heat if entrant.is_alive]
        for entrant in alive:
            entrant.begin_step()
        finish_steps({entrant: limit(entrant) for entrant in alive})


def _heats(contenders: list[str]) -> list[tuple[str, ...]]:
    def heat(name: str) -> tuple[str, ...]:
        together = next((names for names in HEATS if name in names), [name])
        return tuple(other for other in contenders if other in together)

    return list(dict.fromkeys(map(heat, contenders)))


def _not_far_behind(running: list[Entrant]) -> list[Entrant]:
    typical = statistics.median_low(entrant.result.seconds for entrant in running)
    return [e for e in running if e.result.seconds < max(3 * typical, SHORTEST_STEP)]


def _finalists(running: list[Entrant]) -> list[Entrant]:
    """Those that are near the fastest of all, or of a side that a goal compares."""

    def is_finalist(own: Result) -> bool:
        field = [entrant.result for entrant in running if entrant.result.threads == own.threads]
        side = side_of(own.contender)
        rivals = [result for result in field if side in (None, side_of(result.contender))]
        return own.seconds < (1.5 if side else 2) * min(result.seconds for result in rivals)

    return [entrant for entrant in running if is_finalist(entrant.result)]


def _further_rounds(entrants: list[Entrant], limit: float, seconds: float) -> None:
    end, choose = time.perf_counter() + seconds, _not_far_behind
    while time.perf_counter() < end and (running := [e for e in entrants if e.is_alive]):
        for entrant in choose(running):
            entrant.begin_step()
            finish_steps({entrant: limit})
        choose = _finalists


def measure(
    problem: Problem,
    contenders: list[str],
    threads: list[int],
    patience: float,
    seconds: float,
    progress: Callable[[Result], None],
) -> list[Result]:
    """Any call is given `patience` seconds. Further rounds go on for about `seconds`."""
    footprint = problem.a.nbytes + problem.b.nbytes + problem.explanation.result_bytes
    all_fit = 4 * footprint * len(contenders) * len(threads) < 24e9 and problem.flops < 100e9
    longest = patience + problem.flops / 2e9
    entrants: list[Entrant] = []

    def limit(entrant: Entrant) -> float:
        own = entrant.result
        ours = [
            patience + 6 * result.seconds
            for result in (other.result for other in entrants)
            if result.contender in ("out", "call") and result.threads == own.threads
            if result.seconds
        ]
        # A later way that is slower is of no use. But stopping it also ends the further rounds.
        if own.seconds and entrant.has_new_way and not all_fit:
            ours.append(patience + 1.25 * own.seconds)
        return min([longest, *ours])

    hopeless: dict[str, str] = {}  # What failed or was stopped is not tried on more threads.
    skipped = []
    heats = [(name,) for name in contenders] if all_fit else _heats(contenders)
    try:
        for count, names in itertools.product(threads, heats):
            skipped += [Result(n, count, note=hopeless[n]) for n in names if n in hopeless]
            heat = [
                Entrant(CONTENDERS[name], problem, Result(name, count))
                for name in names
                if name not in hopeless
            ]
            entrants += heat
            _try_all_ways(heat, limit)
            for entrant in heat:
                progress(entrant.result)
                if entrant.result.seconds is None:
                    hopeless[entrant.result.contender] = entrant.result.note
                if not all_fit:
                    entrant.stop()
        _further_rounds(entrants, longest, seconds)
    finally:  # After Ctrl-C too: a paused process would never end.
        for entrant in entrants:
            entrant.stop()
    return [entrant.result for entrant in entrants] + skipped
