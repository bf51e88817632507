"""What all our stand-ins for PySCF's classes share: memory, and who built the integrals."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from pyscf import lib
from pyscf.lib import logger

Method = TypeVar("Method", bound=Callable[..., Any])


def spare_bytes(cc: Any) -> float:
    return float(1e6 * (cc.max_memory - lib.current_memory()[0]))


def announce_memory(cc: Any, step: str, more_bytes: float) -> None:
    """Says how much a step needs, as a warning if that is more than `max_memory`."""
    megabytes = lib.current_memory()[0] + more_bytes / 1e6
    say = logger.warn if megabytes > cc.max_memory else logger.info
    say(cc, "%s needs about %.0f MB; max_memory is %.0f MB", step, megabytes, cc.max_memory)


def _contents(arrays: Any) -> Any:
    if isinstance(arrays, list | tuple):
        return [_contents(array) for array in arrays]
    return np.asarray(arrays).tobytes()


class KeepsIntegrals:
    """Each step of PySCF's builds them again. Here they are kept until the orbitals change."""

    _built: tuple[Any, Any] | None = None
    """What the integrals depend on, and the integrals."""

    def __getstate__(self: Any) -> dict[str, Any]:
        state = getattr(super(), "__getstate__", lambda: vars(self))()
        return {name: value for name, value in state.items() if name != "_built"}

    def _integrals(self: Any, eris: Any, anew: bool = False) -> Any:
        """A new CCSD starts `anew`, as the mean field or `max_memory` may have changed too."""
        if eris is not None:
            return eris
        orbitals = _contents([self.mo_coeff, self.mo_occ])
        key = orbitals, repr(self.frozen), id(self._scf), getattr(self, "keep_exxdiv", None)
        if anew or self._built is None or self._built[0] != key:
            self._built = None
            self._built = key, self.ao2mo(self.mo_coeff)
        return self._built[1]


class OwnIntegrals:
    """Integrals in a layout of ours. What PySCF's own methods ask of them, PySCF builds then."""

    def __init__(self, make_pyscfs: Callable[[], Any]) -> None:
        self._make_pyscfs = make_pyscfs

    @functools.cached_property
    def _pyscfs(self) -> Any:
        return self._make_pyscfs()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in ("_pyscfs", "_make_pyscfs"):
            raise AttributeError(name)
        return getattr(self._pyscfs, name)


def needs_own_integrals(method: Method) -> Method:
    """On integrals that PySCF built, its own version of the method runs, at its own speed."""
    signature = inspect.signature(method)

    @functools.wraps(method)
    def either(cc: Any, *args: Any, **kwargs: Any) -> Any:
        eris = signature.bind(cc, *args, **kwargs).arguments.get("eris")
        if eris is None or isinstance(eris, OwnIntegrals):
            return method(cc, *args, **kwargs)
        pyscfs = next(base for base in type(cc).__mro__ if base.__module__.startswith("pyscf."))
        return getattr(pyscfs, method.__name__)(cc, *args, **kwargs)

    return cast("Method", either)
