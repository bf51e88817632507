"""The iteration, and what stands in for PySCF's methods on arrays."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from pyscf.lib import logger

import symtensor as st
from symtensor.pyscf._driver import spare_bytes
from symtensor.pyscf._equations import ccsd
from symtensor.pyscf._equations.contractions import ALL
from symtensor.pyscf._equations.hamiltonian import BLOCKS, Hamiltonian
from symtensor.pyscf._on_ranks.checkpoint import Checkpoint
from symtensor.pyscf._on_ranks.diis import Diis
from symtensor.pyscf._on_ranks.integrals import SpreadIntegrals
from symtensor.pyscf._on_ranks.ranks import Ranks
from symtensor.pyscf._on_ranks.triples import SpreadTriples

# Those of rank 0 hold for all.
_SETTINGS = (
    *("mo_coeff", "mo_occ", "frozen", "keep_exxdiv", "direct", "level_shift", "iterative_damping"),
    *("max_cycle", "conv_tol", "conv_tol_normt", "checkpoint"),
    *("diis_space", "diis_start_cycle", "diis_start_energy_diff"),
)
# The plans of one iteration list each block many times over, and all must stay in the cache.
_PLAN_BYTES_PER_BLOCK = 40_000


@contextlib.contextmanager
def _room_for_plans(more_bytes: int) -> Iterator[None]:
    before = st.cache_info().max_bytes
    st.set_cache_limit(before + more_bytes)
    try:
        yield
    finally:
        st.set_cache_limit(before)


def _collective(method: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(method)
    def on_all_ranks(cc: Any, *args: Any, **kwargs: Any) -> Any:
        with st.collectively(cc._ranks.comm):
            return method(cc, *args, **kwargs)

    return on_all_ranks


def _gathered(name: str) -> property:
    def get(cc: Any) -> Any:
        value = cc._stored(name)
        if not isinstance(value, st.DistributedTensor):
            return value
        copy = value.gather().array
        copy.flags.writeable = False  # A write would be lost.
        return copy

    return property(get, lambda cc, value: vars(cc).update({name: value}))


class OnRanks:
    """A base, before `KRCCSD`. All ranks must call each method, and ask for `t1` and `t2`."""

    __name_mixin__ = "Distributed"
    _ranks: Ranks
    t1, t2 = _gathered("t1"), _gathered("t2")

    @property
    def verbose(self) -> Any:
        """Only rank 0 logs."""
        return vars(self)["verbose"] if self._ranks.is_root else logger.QUIET

    @verbose.setter
    def verbose(self, level: Any) -> None:
        vars(self)["verbose"] = level

    def _take_settings_of_root(self: Any) -> None:
        vars(self).update(self._ranks.from_root(lambda: {x: getattr(self, x) for x in _SETTINGS}))

    def _take_orbitals_of_checkpoint(self: Any) -> bool:
        """Whether there is one."""
        if self.checkpoint is None:
            return False
        orbitals = Checkpoint(self.checkpoint, self._ranks).orbitals(self)
        self.mo_coeff = self.mo_coeff if orbitals is None else orbitals
        return orbitals is not None

    def _integrals(self: Any, eris: Any, anew: bool = False) -> Any:
        if eris is not None and not isinstance(eris, SpreadIntegrals):
            raise TypeError("on many ranks, eris must come from the ao2mo() of a KRCCSD with comm")
        if eris is not None and self.checkpoint is not None and not eris.are_of(self.mo_coeff):
            raise ValueError(
                "these eris are of other orbitals than mo_coeff, which is taken from the "
                "checkpoint if there is one. Make them with cc.ao2mo(), without an argument"
            )
        return super()._integrals(eris, anew)  # type: ignore[misc]

    def _spread(self: Any, amplitudes: Any, dtype: Any) -> Any:
        if isinstance(amplitudes, st.DistributedTensor):
            return amplitudes if amplitudes.dtype == dtype else amplitudes.astype(dtype)
        return self._ranks.spread(self._tensor(np.asarray(amplitudes, dtype)))

    def _in_standard_form(self: Any, tensor: Any) -> Any:
        """A result may have all its signs reversed, and would then need other plans."""
        standard = self._ranks.zeros(tensor.shape, self._sym(tensor.ndim), tensor.dtype)
        standard.local = tensor.local
        return standard

    def _tensors(self: Any, eris: Any, *amplitudes: Any) -> list[Any]:
        if any(np.iscomplexobj(t) for t in amplitudes) and eris.dtype.kind != "c":
            raise TypeError("on many ranks, real orbitals take only real amplitudes")
        return [self._spread(t, eris.dtype) for t in amplitudes]

    def _stored(self, name: str) -> Any:
        """Without gathering it."""
        return vars(self)[name]

    def _fock(self, eris: Any, block: str, dtype: Any) -> Any:
        return self._spread(eris.fock[:, eris.ranges[block[0]], eris.ranges[block[1]]], dtype)

    def _hamiltonian(self: Any, eris: Any, dtype: Any) -> Hamiltonian:
        fock = {f"f{block}": self._fock(eris, block, dtype) for block in ("oo", "ov", "vv")}
        return Hamiltonian(**fock, **{name: getattr(eris, name) for name in (*BLOCKS, "vvvv")})

    def _triples(self: Any, eris: Any, t1: Any, t2: Any) -> SpreadTriples:
        spare = self._ranks.from_root(lambda: spare_bytes(self))
        return SpreadTriples(
            self._ranks, self._hamiltonian(eris, t2.dtype), self._levels(eris), t1, t2, spare
        )

    @_collective
    def ao2mo(self: Any, mo_coeff: Any = None) -> SpreadIntegrals:
        start = logger.process_clock(), logger.perf_counter()
        is_own = mo_coeff is None or mo_coeff is self.mo_coeff
        if is_own and self._stored("t2") is None and self._take_orbitals_of_checkpoint():
            mo_coeff = None
        eris = SpreadIntegrals(self, self._ranks, self.mo_coeff if mo_coeff is None else mo_coeff)
        logger.timer(self, "CCSD integral transformation", *start)
        return eris

    @_collective
    def init_amps(self: Any, eris: Any) -> tuple[float, Any, Any]:
        t1 = self._ranks.zeros((self.nocc, self.nmo - self.nocc), self._sym(2), eris.dtype)
        t2 = self._ranks.zeros(eris.oovv.shape, self._sym(4), eris.dtype)
        np.conjugate(eris.oovv.local, out=t2.local)
        t2 /= self._levels(eris).gaps(t2)
        self.emp2 = self.energy(t1, t2, eris)
        logger.info(self, "Init t2, MP2 energy = %.15g", self.emp2)
        return self.emp2, t1, t2

    @_collective
    def energy(self: Any, t1: Any = None, t2: Any = None, eris: Any = None) -> float:
        eris = self._integrals(eris)
        fov = self._fock(eris, "ov", eris.dtype)
        value = ccsd.energy(fov, eris.oovv, *self._amplitudes(eris, t1, t2))
        return float(self._real_per_cell(value))

    @_collective
    def update_amps(self: Any, t1: Any, t2: Any, eris: Any) -> tuple[Any, Any]:
        levels, (singles, doubles) = self._shifted_levels(eris), self._tensors(eris, t1, t2)
        h = self._hamiltonian(eris, doubles.dtype).less(levels)
        r1, r2 = ccsd.residuals(h, singles, doubles, [ALL])
        r1 /= levels.gaps(r1)
        r2 /= levels.gaps(r2)
        return self._in_standard_form(r1), self._in_standard_form(r2)

    @_collective
    def ccsd(
        self: Any, t1: Any = None, t2: Any = None, eris: Any = None, mbpt2: bool = False
    ) -> Any:
        """As in one process, but it returns the amplitudes as distributed tensors."""
        self._take_settings_of_root()
        self.dump_flags()
        self.e_hf = self._ranks.from_root(self.get_e_hf)
        if self._take_orbitals_of_checkpoint() and t1 is None and t2 is None and not mbpt2:
            logger.note(self, "Going on from the checkpoint %s, with its orbitals", self.checkpoint)
            t1, t2 = Checkpoint(self.checkpoint, self._ranks).amplitudes()
        self.eris = self.t1 = self.t2 = None
        self.eris = eris = self._integrals(eris, anew=True)
        with _room_for_plans(_PLAN_BYTES_PER_BLOCK * self.nkpts**3 // self._ranks.comm.size):
            if t1 is None or t2 is None or mbpt2:
                self.e_corr, *guess = self.init_amps(eris)
                t1, t2 = (
                    x if t is None or mbpt2 else t for x, t in zip(guess, (t1, t2), strict=True)
                )
                del guess
            self.t1, self.t2 = self._amplitudes(eris, t1, t2)
            del t1, t2
            if not mbpt2:
                self._iterate(eris)
                self._finalize()
        return self.e_corr, *self._amplitudes(eris, None, None)

    def _iterate(self: Any, eris: Any) -> None:
        start = logger.process_clock(), logger.perf_counter()
        diis = Diis(self._ranks, self.diis_space) if self.diis else None
        self.converged, self.e_corr, change = False, self.energy(eris=eris), 0.0
        for istep in range(self.max_cycle):
            normt = self._step(eris, diis if self._wants_diis(istep, change) else None)
            before, self.e_corr, self.cycles = self.e_corr, self.energy(eris=eris), istep + 1
            change = self.e_corr - before
            line = "cycle = %d  E_corr = %.15g  dE = %.9g  norm(t1,t2) = %.6g"
            logger.info(self, line, self.cycles, self.e_corr, change, normt)
            if self.checkpoint is not None:
                checkpoint = Checkpoint(self.checkpoint, self._ranks)
                checkpoint.save(self, *self._amplitudes(eris, None, None))
            start = logger.timer(self, "CCSD iter", *start)
            if self.callback is not None:
                self.callback({"mycc": self, "istep": istep, "eccsd": self.e_corr, "normt": normt})
            is_done = abs(change) < self.conv_tol and normt < self.conv_tol_normt
            self.converged = self._ranks.from_root(functools.partial(bool, is_done))
            if self.converged:
                return

    def _wants_diis(self: Any, istep: int, change: float) -> bool:
        return bool(istep >= self.diis_start_cycle and abs(change) < self.diis_start_energy_diff)

    def _step(self: Any, eris: Any, diis: Diis | None) -> float:
        """Replaces the amplitudes, and returns how far the equations moved them."""
        old = self._amplitudes(eris, None, None)
        new = list(self.update_amps(*old, eris))
        steps = [a - b for a, b in zip(new, old, strict=True)]
        self.t1 = self.t2 = old = None
        normt = float(np.hypot(*(step.norm() for step in steps)))
        for one, step in zip(new, steps, strict=True) if self.iterative_damping < 1 else ():
            st.add_scaled(one, self.iterative_damping - 1, step)
        self.t1, self.t2 = diis.extrapolate(new, steps) if diis else new
        return normt

    @_collective
    def ccsd_t(self: Any, t1: Any = None, t2: Any = None, eris: Any = None) -> Any:
        self._take_settings_of_root()
        return super().ccsd_t(t1, t2, eris)  # type: ignore[misc]

    def _only_in_one_process(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise NotImplementedError(
            "on many ranks KRCCSD has CCSD and (T), and saves itself to its checkpoint. For all "
            "else, give its mo_coeff, t1 and t2 to a KRCCSD without comm"
        )

    ipccsd = eaccsd = solve_lambda = make_rdm1 = dump_chk = __reduce__ = _only_in_one_process
