"""Files and pickles. A stored pickle names `restore`, which must stay here."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import intercepts, method_of
from symtensor._functions import files
from symtensor._functions.archives import DictArchive
from symtensor.mps._chain import Chain
from symtensor.mps._operator import MPO
from symtensor.mps._state import MPS


def _read(archive: _core.Archive) -> Chain:
    core = _core.read_chain(archive)
    return MPS._wrap(core) if isinstance(core, _core.MPS) else MPO._wrap(core)


@intercepts(files.save)
def save(place: Any, tensor: Any) -> Any:
    if not isinstance(tensor, Chain):
        return NotImplemented
    return files.save_bundle(place, tensor._core.bundle())


@intercepts(files.read)
def read(archive: _core.Archive) -> Any:
    return _read(archive) if _core.holds_chain(archive) else NotImplemented


def restore(members: dict[str, Any]) -> Chain:
    return _read(_core.PythonArchive(DictArchive(members)))


@method_of(Chain)
def __reduce__(self: Chain) -> tuple[Any, ...]:
    return restore, (files.members_of(self._core.bundle()),)
