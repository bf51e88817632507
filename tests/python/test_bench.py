"""The benchmarks' harness, on contenders whose behaviour is known."""

import textwrap
from pathlib import Path

from launch import output_of

PRELUDE = """
    import multiprocessing, os, time
    import symtensor as st
    from bench import cases, contenders
    from bench.entrant import Entrant, Result
    from bench.measure import finish_steps, measure
    from bench.problem import Problem, Way, tensor_block

    problem = Problem(cases.cyclic("mm", "design", *cases.MM, 2, {"ijk": 3}))

    def contender(*works):
        return lambda problem, threads: (Way(work.__name__, work, tensor_block) for work in works)

    def right():
        return st.einsum("ij,jk->ik", problem.a, problem.b)

    def slow():
        end = time.thread_time() + 0.4
        while time.thread_time() < end:
            pass
        return right()
"""


def harness(program):
    text = textwrap.dedent(PRELUDE) + textwrap.dedent(program)
    return " ".join(output_of(text, PYTHONPATH=str(Path(__file__).parents[2])))


def test_each_contender_gets_its_best_way_or_the_reason_for_none():
    program = """
        contenders.CONTENDERS.update(
            good=contender(slow, right),
            wrong=contender(right, lambda: right() * 1.000001),
            absent=contender(lambda: __import__("no_such_peer")),
            crashing=contender(lambda: os._exit(1)),
            endless=contender(lambda: time.sleep(1000)),
        )
        names = ["good", "wrong", "absent", "crashing", "endless"]
        for result in measure(problem, names, [1], 5, 0.1, lambda result: None):
            print(result.way if result.seconds else result.note.split(":")[0], end="; ")
    """
    assert harness(program) == "right; wrong result; missing; killed; over 5 s;"


def test_a_contender_that_is_killed_while_it_waits_is_reported():
    program = """
        entrant = Entrant(contender(right), problem, Result("victim", 1))
        finish_steps({entrant: 100})
        (process,) = multiprocessing.active_children()
        process.kill()
        process.join()
        entrant.begin_step()
        finish_steps({entrant: 100})
        print(entrant.result.note, entrant.has_new_way)
    """
    assert harness(program) == "killed False"


def test_the_clock_of_a_paused_call_stands_still():
    program = """
        entrant = Entrant(contender(slow), problem, Result("slow", 1))
        finish_steps({entrant: 100})
        start = time.perf_counter()
        entrant.begin_step()
        entrant.advance(0.2)
        assert entrant.is_busy
        time.sleep(1)
        finish_steps({entrant: 100})
        print(entrant.result.seconds, time.perf_counter() - start)
        entrant.stop()
    """
    counted, elapsed = map(float, harness(program).split())
    assert 0.39 < counted < elapsed - 1


def test_the_survey_knows_the_products_of_its_contractions():
    program = """
        import numpy as np
        from bench.survey import draw
        for number in range(6):
            case, shapes = draw(np.random.default_rng([1, number]))
            gemms = st.explain(case.subscripts, *case.operands()).steps[0].gemms
            print(sorted(shapes) == sorted((g.m, g.k, g.n) for g in gemms))
    """
    assert harness(program).split() == ["True"] * 6
