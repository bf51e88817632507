"""`save` and `load`. docs/files.md describes the format."""

from __future__ import annotations

import contextlib
import errno
import importlib
import importlib.util
import os
from collections.abc import Iterator
from typing import Any, overload

import numpy as np

from symtensor._bindings import _core
from symtensor._dispatch import overridable, overridable_with
from symtensor._functions.archives import DictArchive, GroupArchive
from symtensor._tensor.tensor import Tensor, core_tensor, wrap


def _h5py() -> Any:
    if importlib.util.find_spec("h5py") is None:
        raise ImportError("save and load need h5py: pip install h5py")
    return importlib.import_module("h5py")


def _path_of(place: Any) -> str | None:
    """None for an open group."""
    if isinstance(place, str | bytes | os.PathLike):
        if "\0" in (path := os.fsdecode(place)):
            raise ValueError("the path holds a null character")
        return path
    if not isinstance(place, _h5py().Group):
        raise TypeError(f"a path or a group of h5py must come first, got {type(place).__name__}")
    if not place:
        raise ValueError("the group's file is closed")
    return None


@contextlib.contextmanager
def _naming(function: str, place: Any) -> Iterator[None]:
    """Puts the call before the message of a rejection."""
    try:
        yield
    except ValueError as error:
        name = getattr(place, "name", None) if hasattr(place, "attrs") else os.fsdecode(place)
        raise ValueError(f'{function}("{name}"): {error}') from None


@contextlib.contextmanager
def writing(place: Any, most_bytes: int) -> Iterator[_core.Archive]:
    """A path gets its new file only if the block ends without an exception."""
    h5py, path = _h5py(), _path_of(place)
    if path is None:
        with _naming("save", place):
            yield _core.PythonArchive(GroupArchive(place))
        return
    with _naming("save", place):
        replacement = _core.Replacement(path, most_bytes)
    try:
        # From version 1.8 on, HDF5's own records have checksums too.
        with h5py.File(replacement.path, "w", libver=("v108", "v108")) as file:
            yield _core.PythonArchive(GroupArchive(file))
            file.flush()
        replacement.commit()
    finally:
        replacement.discard()


@contextlib.contextmanager
def reading(place: Any) -> Iterator[_core.Archive]:
    h5py, path = _h5py(), _path_of(place)
    with _naming("load", place), contextlib.ExitStack() as stack:
        if path is not None:
            if os.path.exists(path) and not os.path.isfile(path):
                raise ValueError("the path names something other than a file")
            try:
                place = stack.enter_context(h5py.File(path, "r"))
            except OSError as error:
                if error.errno in (None, errno.EINVAL, errno.EOVERFLOW):
                    raise ValueError(
                        f"the file is cut or damaged, or no HDF5 file ({error})"
                    ) from None
                raise OSError(error.errno, os.strerror(error.errno), path) from None
        yield _core.PythonArchive(GroupArchive(place))


@overridable
def read(archive: _core.Archive) -> Any:
    """Higher layers intercept the formats that are theirs."""
    return wrap(_core.read_tensor(archive))


def save_bundle(place: Any, bundle: _core.Bundle) -> None:
    with writing(place, bundle.file_bytes) as archive:
        _core.write_bundle(archive, bundle)


def members_of(bundle: _core.Bundle) -> dict[str, Any]:
    """For a pickle: the vectors that a file would hold."""
    members: dict[str, Any] = {}
    _core.write_bundle(_core.PythonArchive(DictArchive(members)), bundle)
    return members


@overridable
def save(place: Any, tensor: Any) -> None:
    """Writes a tensor, an `MPS` or an `MPO` to an HDF5 file. It needs h5py.

    Args:
        place: A path, or an open group of h5py that does not hold a tensor yet. A path's file is
            replaced in one step: if anything goes wrong, the old one stays whole.
        tensor: What to write. If it is distributed, all ranks must call. Rank 0 writes, and gets
            the others' elements a few MiB at a time; their `place` is not used.

    Examples:
        >>> st.save("one.h5", st.identity(st.Leg(st.Group(2), {0: 1, 1: 2})))
    """
    _path_of(place)  # First, in case the two are swapped.
    if not isinstance(tensor, Tensor | np.ndarray):
        raise TypeError(f"save takes one tensor, got {type(tensor).__name__}")
    core = core_tensor(tensor)
    with writing(place, _core.file_bytes(core)) as archive:
        _core.write_tensor(archive, core)


@overload
def load(place: Any) -> Tensor: ...
@overload
def load(place: Any, *, comm: Any, engine: str = "scalapack") -> Any: ...
@overridable_with("comm", "engine")
def load(place: Any, *, comm: Any = None, engine: str | None = None) -> Any:
    """Reads what `save` has written. It needs h5py.

    Args:
        place: A path, or an open group of h5py.
        comm: An MPI communicator. Every rank then opens the file, and reads its own share.
        engine: With `comm`, "scalapack" or "cyclops".

    Raises:
        ValueError: If the file is cut, damaged, foreign, or of a newer format.

    Examples:
        >>> st.save("one.h5", st.identity(st.Leg(st.Group(2), {0: 1, 1: 2})))
        >>> st.load("one.h5").dense_shape
        (3, 3)
    """
    with reading(place) as archive:
        return read(archive)
