"""Where the core's file format keeps its vectors: an HDF5 group, or a dict to pickle.

Each has the methods that python/bindings/files.cpp calls.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from symtensor import _core
from symtensor._input import NUMPY_TYPES

_TYPES: dict[_core.DType | None, np.dtype[Any]] = {None: np.dtype(np.int64)}
_TYPES.update(NUMPY_TYPES.items())
# No filter is trusted to shrink data by more than gzip can.
_GREATEST_COMPRESSION = 1100

Entry = tuple[_core.DType | None, int, int]
"""The type (None for integers), the length, and the most bytes that the stored ones stand for."""


class DictArchive:
    def __init__(self, members: Any) -> None:
        self.members = members

    def contains(self, name: str) -> bool:
        return name in self.members

    def find(self, name: str) -> Entry | None:
        return _entry(self.members[name], self.members[name].nbytes)

    def read(self, name: str, begin: int, length: int) -> bytes:
        data: bytes = self.members[name][begin : begin + length].tobytes()
        return data

    def create(self, name: str, kind: _core.DType | None, length: int) -> None:
        self.members[name] = np.empty(length, _TYPES[kind])

    def write(self, name: str, begin: int, data: bytes) -> None:
        values = np.frombuffer(data, self.members[name].dtype)
        self.members[name][begin : begin + len(values)] = values

    def remove(self, name: str) -> None:
        del self.members[name]


class GroupArchive(DictArchive):
    """On a group of h5py, which acts much like such a dict."""

    def contains(self, name: str) -> bool:
        return bool(self.members.id.links.exists(name.encode()))

    def find(self, name: str) -> Entry | None:
        import h5py

        if not isinstance(self.members.get(name, getlink=True), h5py.HardLink):
            return None
        dataset = self.members[name]
        if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
            return None
        stored = min(dataset.id.get_storage_size(), dataset.file.id.get_filesize())
        filtered = dataset.id.get_create_plist().get_nfilters() > 0
        return _entry(dataset, stored * (_GREATEST_COMPRESSION if filtered else 1))

    def create(self, name: str, kind: _core.DType | None, length: int) -> None:
        self.members.create_dataset(name, (length,), _TYPES[kind])

    def write(self, name: str, begin: int, data: bytes) -> None:
        dataset = self.members[name]
        values = np.frombuffer(data, dataset.dtype)
        dataset[begin : begin + len(values)] = values
        dataset.flush()  # A small write waits in a buffer, and would fail unseen.


def _entry(vector: Any, capacity: int) -> Entry | None:
    kinds = [kind for kind, dtype in _TYPES.items() if vector.dtype == dtype]
    if not kinds or vector.ndim != 1:
        return None
    return kinds[0], min(vector.shape[0], 2**62), capacity
