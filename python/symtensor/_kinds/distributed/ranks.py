"""Loading the MPI component, and keeping the ranks in step through Python code that may raise."""

from __future__ import annotations

import contextlib
import functools
import importlib
import importlib.util
import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from symtensor._bindings import _mpi

Result = TypeVar("Result")

# An exception on one rank is raised on the others as the first of these that it is.
_KINDS: dict[str, type[Exception]] = {
    kind.__name__: kind
    for kind in (
        *(TypeError, ValueError, KeyError, IndexError, ZeroDivisionError, MemoryError),
        *(FileNotFoundError, PermissionError, OSError, ImportError),
    )
}
# A call in C++ passes on the text of `_tell_all` as it is, in a ValueError.
_TOLD_TO_CPP = re.compile(rf"(.*?): on rank (\d+): ((?:{'|'.join(_KINDS)})? \w+: .*)", re.DOTALL)


@functools.cache
def component() -> Any:
    """The module `_mpi`."""
    if importlib.util.find_spec("symtensor._mpi") is None:
        raise ImportError(
            "this Symtensor was built without MPI. Install MPI and ScaLAPACK (Debian: "
            "libopenmpi-dev libscalapack-openmpi-dev), then build it again from its source with "
            "pip install --force-reinstall --no-cache-dir '.[mpi]'"
        )
    return importlib.import_module("symtensor._mpi")


def available_engines() -> list[str]:
    """The engines for distributed tensors in this build: none, if it was built without MPI.

    Examples:
        >>> set(st.available_engines()) <= {"scalapack", "cyclops"}
        True
    """
    try:
        return [engine.name for engine in component().available_engines()]
    except ImportError:
        return []


@functools.cache
def mpi4py() -> Any:
    """Its module `MPI`, which starts MPI when it is first imported, and finalises it."""
    ours = component().library_version()
    if importlib.util.find_spec("mpi4py") is None:
        raise ImportError("distributed tensors need mpi4py: pip install mpi4py")
    module = importlib.import_module("mpi4py.MPI")
    theirs = module.Get_library_version().rstrip("\0")
    if theirs.split()[:2] != ours.split()[:2]:
        raise ImportError(f"mpi4py uses {theirs!r}, but Symtensor was built with {ours!r}")
    return module


def communicator_of(comm: Any) -> _mpi.Communicator:
    if not isinstance(comm, mpi4py().Comm):
        raise TypeError(f"comm must be a communicator of mpi4py, such as COMM_WORLD; got {comm!r}")
    component().require_mpi()
    communicator: _mpi.Communicator = component().Communicator.of(comm.py2f())
    return communicator


def names_cyclops(backend: Any) -> bool:
    """Whether it is the original library's backend for tensors on all ranks."""
    name = getattr(backend, "name", backend)
    return isinstance(name, str) and name == "ctf"


def ranks_for(name: str, comm: Any) -> _mpi.Communicator:
    """Of a function that was given `comm` or `engine`."""
    if comm is None:
        raise ValueError(f"{name}: an engine is for distributed tensors, and needs comm too")
    return communicator_of(comm)


def engine_named(name: Any) -> _mpi.Engine:
    engines: dict[str, _mpi.Engine] = component().Engine.__members__
    if not isinstance(name, str) or (name := name.replace("ctf", "cyclops")) not in engines:
        raise ValueError(f"engine must be one of {', '.join(engines)}; got {name!r}")
    return engines[name]


def together(communicator: _mpi.Communicator, name: str, work: Callable[[], Result]) -> Result:
    """Runs `work` on every rank. If it raises on any, all raise, and an exception of one kind."""
    try:
        result = work()
    except BaseException as error:
        _tell_all(communicator, name, error)
        raise
    _hear_of_failures(communicator, name)
    return result


@contextlib.contextmanager
def collectively(comm: Any) -> Iterator[None]:
    """A `with` block in which an exception on one rank is raised on all, so that none hangs.

    The other ranks get it in their next call on distributed tensors, or at the end of the block.
    A call of mpi4py's own does not hear of it, so make those only after the end of such a block.

    Args:
        comm: The communicator of the tensors. All its ranks must enter the block.

    Examples:
        >>> with st.collectively(comm):  # doctest: +SKIP
        ...     text = open("input").read() if comm.rank == 0 else None
        >>> text = comm.bcast(text)  # doctest: +SKIP
    """
    communicator = communicator_of(comm)
    _hear_of_failures(communicator, "the start of collectively")
    try:
        yield
    except BaseException as error:
        if not communicator.has_failed:  # Or else the others know, and are on their way out.
            _tell_all(communicator, "collectively", error)
        elif isinstance(error, ValueError) and (told := _TOLD_TO_CPP.fullmatch(str(error))):
            raise _from_elsewhere(told[1], int(told[2]), told[3]) from None
        raise
    _hear_of_failures(communicator, "collectively")


def _tell_all(communicator: _mpi.Communicator, name: str, error: BaseException) -> None:
    """Raises the error of a lower rank, if that is of another kind."""
    kind = next((key for key, one in _KINDS.items() if isinstance(error, one)), "")
    text = f"{kind} {type(error).__name__}: {error}".encode(errors="replace").decode()[:900]
    first = component().first_failure(communicator, name, text)
    if first[1].partition(" ")[0] != kind:
        raise _from_elsewhere(name, *first) from error


def _hear_of_failures(communicator: _mpi.Communicator, name: str) -> None:
    if first := component().first_failure(communicator, name, None):
        raise _from_elsewhere(name, *first)


def _from_elsewhere(name: str, rank: int, text: str) -> Exception:
    kind, _, message = text.partition(" ")
    return _KINDS.get(kind, RuntimeError)(f"{name}: on rank {rank}: {message}")
