"""Files and pickles. A stored pickle names `restore`, which must stay here."""

from __future__ import annotations

from typing import Any

from symtensor._bindings import _core
from symtensor._dispatch import intercepts, method_of
from symtensor._functions import files
from symtensor._functions.archives import DictArchive
from symtensor._kinds.su2.tensor import SU2, SU2Tensor


@SU2.implements(files.save)
def save(place: Any, tensor: Any) -> Any:
    if not isinstance(tensor, SU2Tensor):
        return NotImplemented
    return files.save_bundle(place, tensor._core.bundle())


@intercepts(files.read)
def read(archive: _core.Archive) -> Any:
    if not _core.SU2Tensor.is_in(archive):
        return NotImplemented
    return SU2Tensor._wrap(_core.SU2Tensor.read(archive))


def restore(members: dict[str, Any]) -> SU2Tensor:
    return SU2Tensor._wrap(_core.SU2Tensor.read(_core.PythonArchive(DictArchive(members))))


@method_of(SU2Tensor)
def __reduce__(self: SU2Tensor) -> tuple[Any, ...]:
    return restore, (files.members_of(self._core.bundle()),)
