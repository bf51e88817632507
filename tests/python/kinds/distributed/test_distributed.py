"""Starts the tests of on_ranks/ on several ranks, and tries what needs no ranks at all."""

from pathlib import Path

import numpy as np
import pytest
import symtensor as st
from launch import on_ranks, output_of, run

ON_RANKS = Path(__file__).parent / "on_ranks"


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
@pytest.mark.parametrize("engine", ["scalapack", "cyclops"])
def test_on_ranks(engine, ranks):
    built = output_of("import symtensor; print(*symtensor.available_engines())")
    if engine == "cyclops" and engine not in built:
        pytest.skip("built without Cyclops; set CTF_ROOT to test it")
    options = "-q", "-x", "-p", "no:cacheprovider"
    output = on_ranks(ranks, "-m", "pytest", *options, ON_RANKS, SYMTENSOR_TEST_ENGINE=engine)
    assert output.count(" passed") == ranks


def test_importing_loads_no_mpi():
    program = "import symtensor; print('libmpi' in open('/proc/self/maps').read())"
    assert output_of(program) == ["False"]


def test_a_build_without_mpi_says_how_to_get_it():
    program = """
        import sys
        sys.modules["symtensor._mpi"] = None
        import symtensor as st
        print(st.available_engines())
        st.zeros([2], comm=object())
    """
    done = run(program)
    assert done.stdout == "[]\n"
    assert "built without MPI. Install MPI and ScaLAPACK" in done.stderr


def test_mpi_is_left_to_whoever_started_it():
    program = """if True:
        import mpi4py
        mpi4py.rc.initialize = mpi4py.rc.finalize = False
        from mpi4py import MPI
        import pytest, symtensor as st
        with pytest.raises(ValueError, match="MPI is not running"):
            st.ones([4], comm=MPI.COMM_WORLD)
        MPI.Init()
        t = st.ones([300, 300], comm=MPI.COMM_WORLD)
        assert (t @ t).norm() == 300**2
        u = t.copy()
        del t
        assert not MPI.Is_finalized()
        MPI.Finalize()
        with pytest.raises(ValueError, match="MPI is not running"):
            u.norm()
        print(u.local.sum())
    """
    assert on_ranks(2, "-c", program).count("45000.0") == 2


def outline(signs, sectors, size):
    sym = [signs, [range(sectors)] * len(signs), 0, sectors]
    return st.array(np.broadcast_to(0.0, st.get_full_shape([size] * len(signs), sym)), sym)


@pytest.mark.parametrize("sectors", [2, 3, 10, 16])
@pytest.mark.parametrize("ranks", [1, 2, 3, 7, 8, 61, 256])
def test_work_and_memory_are_predicted_to_spread_evenly(sectors, ranks):
    t = outline("++--", sectors, 480 // sectors)
    plan = st.explain("ijkl,klmn->ijmn", t, t, ranks=ranks)
    assert sum(rank.flops for rank in plan.ranks) == pytest.approx(plan.flops)
    assert max(rank.flops for rank in plan.ranks) < 1.25 * plan.flops / ranks
    assert max(rank.peak_bytes for rank in plan.ranks) < 2.5 * 3 * t.nbytes / ranks
    assert (sum(rank.bytes_sent for rank in plan.ranks) > 0) == (ranks > 1)
    assert f"on {ranks} ranks, at most per rank" in str(plan)


@pytest.mark.parametrize("ranks", [2, 3, 7, 32])
def test_a_large_tensor_is_predicted_to_stay_where_it_is(ranks):
    t, m = outline("++--", 27, 20), outline("+-", 27, 20)
    for subscripts in "ijkl,lm->ijkm", "ijkl,lj->ik", "ijkl,mi->mjkl":
        plan = st.explain(subscripts, t, m, ranks=ranks)
        share = (t.nbytes + plan.result_bytes) / ranks
        assert max(rank.bytes_sent for rank in plan.ranks) < 0.05 * share
        assert max(rank.peak_bytes for rank in plan.ranks) < 1.1 * share


def test_an_operand_that_every_rank_needs_comes_a_sector_at_a_time():
    t = outline("++--", 16, 16)
    for rank in st.explain("ijkl,klmn->ijmn", t, t, ranks=2).ranks:
        assert rank.bytes_sent == t.nbytes / 2
        assert rank.peak_bytes < (3 / 2 + 1 / 15) * t.nbytes


def test_the_forecast_counts_the_conversion_of_an_operand():
    double = outline("++--", 4, 10)
    single = st.array(np.broadcast_to(np.float32(0), double.array.shape), double.sym)
    for rank in st.explain("ijkl,klij->", single, double, ranks=2).ranks:
        assert rank.peak_bytes >= (single.nbytes + 2 * double.nbytes) / 2


def test_explain_refuses_a_number_of_ranks_that_makes_no_sense():
    with pytest.raises(ValueError, match="ranks must be between 1 and 1048576, got 0"):
        st.explain("ij->ji", np.eye(2), ranks=0)
