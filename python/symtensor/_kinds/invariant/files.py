"""Files and pickles of invariant tensors. A stored pickle names `restore`, which must stay here."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import intercepts, method_of
from symtensor._functions import files
from symtensor._functions.archives import DictArchive
from symtensor._kinds.invariant.tensor import INVARIANT, InvariantTensor


@INVARIANT.implements(files.save)
def save(place: Any, tensor: Any) -> Any:
    if not isinstance(tensor, InvariantTensor):
        return NotImplemented
    return files.save_bundle(place, _core.bundle_of(tensor._stored))


@intercepts(files.read)
def read(archive: _core.Archive) -> Any:
    if not _core.has_version(archive, _core.invariant_version):
        return NotImplemented
    return InvariantTensor._wrap(_core.read_invariant(archive))


def restore(members: dict[str, Any]) -> InvariantTensor:
    return InvariantTensor._wrap(_core.read_invariant(_core.PythonArchive(DictArchive(members))))


@method_of(InvariantTensor)
def __reduce__(self: InvariantTensor) -> tuple[Any, ...]:
    return restore, (files.members_of(_core.bundle_of(self._stored)),)
