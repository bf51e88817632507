"""Closed-shell CCSD. Momentum conservation lives in the tensors, so no k-point appears here.

The equations are those of Hirata, Podeszwa, Tobita and Bartlett, J. Chem. Phys. 120, 2581 (2004).
i, j, k, l are occupied and a, b, c, d virtual; integrals are <pq|rs>, and t2[i, j, a, b] goes with
<ab|ij>.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import symtensor as st
from symtensor import Tensor, einsum


@dataclass
class Hamiltonian:
    """The blocks of the Fock matrix, less the levels on their diagonal, and of the integrals."""

    foo: Tensor
    fov: Tensor
    fvv: Tensor
    oooo: Tensor
    ooov: Tensor
    oovv: Tensor
    ovov: Tensor
    voov: Tensor
    vovv: Tensor
    add_ladder: Callable[[Tensor, Tensor, float], None]
    """`add_ladder(out, tau, factor)` adds `factor <ab|cd> tau[i, j, c, d]`."""


def part(tensor: Tensor, axis: int, orbitals: slice) -> Tensor:
    """A view of some orbitals of one leg, at all k-points."""
    view: Tensor = tensor[(..., orbitals, *[slice(None)] * (tensor.ndim - 1 - axis))]
    return view


def _add(out: Tensor, factor: float, subscripts: str, *operands: Tensor) -> None:
    einsum(subscripts, *operands, out=out, alpha=factor, beta=1)


def _exchanged(subscripts: str, pair: str, integrals: Tensor, *amplitudes: Tensor) -> Any:
    """Twice the contraction, less the one with two of the integrals' indices exchanged."""
    first, rest = subscripts.split(",", 1)
    swapped = first.translate(str.maketrans(pair, pair[::-1]))
    direct = einsum(subscripts, integrals, *amplitudes)
    return 2 * direct - einsum(f"{swapped},{rest}", integrals, *amplitudes)


def _tau(t1: Tensor, t2: Tensor, i: slice = slice(None)) -> Tensor:
    tau = part(t2, 0, i).copy()
    _add(tau, 1, "ia,jb->ijab", part(t1, 0, i), t1)
    return tau


def energy(fov: Tensor, oovv: Tensor, t1: Tensor, t2: Tensor) -> complex:
    """Of the whole supercell."""
    singles = 2 * einsum("ia,ia->", fov, t1) + _exchanged("ijab,ia,jb->", "ab", oovv, t1, t1)
    return complex(singles + _exchanged("ijab,ijab->", "ab", oovv, t2))


def _singles(h: Hamiltonian, t1: Tensor, t2: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The singles' residual, and the two dressed Fock blocks that the doubles need."""
    tau = _tau(t1, t2)
    foo = h.foo + _exchanged("klcd,ilcd->ki", "cd", h.oovv, tau)
    fvv = h.fvv - _exchanged("klcd,klad->ac", "cd", h.oovv, tau)
    fov = h.fov + _exchanged("klcd,ld->kc", "cd", h.oovv, t1)

    r1 = h.fov.conj() + einsum("ac,ic->ia", fvv, t1) - einsum("ki,ka->ia", foo, t1)
    _add(r1, 1, "kc,ic,ka->ia", fov - 2 * h.fov, t1, t1)
    r1 += _exchanged("kica,kc->ia", "ki", t2, fov)
    _add(r1, 2, "akic,kc->ia", h.voov, t1)
    _add(r1, -1, "kaic,kc->ia", h.ovov, t1)
    r1 += _exchanged("akcd,ikcd->ia", "cd", h.vovv, tau)
    r1 -= _exchanged("klic,klac->ia", "kl", h.ooov, tau)

    foo += einsum("kc,ic->ki", h.fov, t1) + _exchanged("klic,lc->ki", "kl", h.ooov, t1)
    fvv += _exchanged("akcd,kd->ac", "cd", h.vovv, t1) - einsum("kc,ka->ac", h.fov, t1)
    return r1, foo, fvv


def _add_ladders(r2: Tensor, h: Hamiltonian, t1: Tensor, t2: Tensor, i: slice) -> None:
    """The hole ladder, and what the singles add to the particle ladder."""
    tau, t1_i = _tau(t1, t2, i), part(t1, 0, i)
    oooo = part(h.oooo, 2, i).copy()
    _add(oooo, 1, "klic,jc->klij", part(h.ooov, 2, i), t1)
    _add(oooo, 1, "lkjc,ic->klij", h.ooov, t1_i)
    _add(oooo, 1, "klcd,ijcd->klij", h.oovv, tau)
    _add(r2, 0.5, "klij,klab->ijab", oooo, t2)

    # All that ends on t1[k, b]. This way no dressed copy of <ab|cd> is ever formed.
    vooo = einsum("jika->ijak", part(h.ooov, 1, i).conj())
    _add(vooo, 1, "akic,jc->ijak", part(h.voov, 2, i), t1)
    _add(vooo, 1, "kajc,ic->ijak", h.ovov, t1_i)
    _add(vooo, 1, "akcd,ijcd->ijak", h.vovv, tau)
    _add(vooo, -0.5, "lkij,la->ijak", oooo, t1)
    _add(r2, -1, "ijak,kb->ijab", vooo, t1)


def _add_rings(r2: Tensor, h: Hamiltonian, t1: Tensor, t2: Tensor, i: slice) -> None:
    t1_i, t2_i, ooov_i = part(t1, 0, i), part(t2, 0, i), part(h.ooov, 2, i)
    half_tau = 0.5 * t2_i
    _add(half_tau, 1, "id,la->ilda", t1_i, t1)

    ovov = part(h.ovov, 2, i).copy()
    _add(ovov, -1, "klic,la->kaic", ooov_i, t1)
    _add(ovov, 1, "akcd,id->kaic", h.vovv, t1_i)
    _add(ovov, -1, "lkcd,ilda->kaic", h.oovv, half_tau)

    voov = part(h.voov, 2, i).copy()
    _add(voov, -1, "lkic,la->akic", ooov_i, t1)
    _add(voov, 1, "akdc,id->akic", h.vovv, t1_i)
    half_tau -= t2_i.transpose(0, 1, 3, 2)
    _add(voov, -1, "lkdc,ilda->akic", h.oovv, half_tau)
    _add(voov, -0.5, "lkcd,ilad->akic", h.oovv, t2_i)

    _add(r2, -1, "akic,kjbc->ijab", voov, t2)
    _add(r2, -1, "kbic,kjac->ijab", ovov, t2)
    st.add_scaled(voov, -0.5, ovov.transpose(1, 0, 2, 3))
    _add(r2, 2, "akic,kjcb->ijab", voov, t2)


def residuals(h: Hamiltonian, t1: Tensor, t2: Tensor) -> tuple[Tensor, Tensor]:
    """The amplitude equations, without the terms in the orbitals' levels."""
    r1, foo, fvv = _singles(h, t1, t2)

    # r2 holds half of the residual until the last line adds its image under (ia) <-> (jb).
    r2 = (0.5 * h.oovv.conj()).astype(t2.dtype)
    h.add_ladder(r2, _tau(t1, t2), 0.5)
    _add(r2, 1, "ac,ijcb->ijab", fvv, t2)
    _add(r2, -1, "ki,kjab->ijab", foo, t2)
    _add(r2, 1, "ciba,jc->ijab", h.vovv.conj(), t1)
    # Taking half of the orbitals i at a time halves the memory of the intermediates.
    nocc = t1.shape[0]
    for i in (slice(0, nocc // 2), slice(nocc // 2, nocc)):
        _add_ladders(part(r2, 0, i), h, t1, t2, i)
        _add_rings(part(r2, 0, i), h, t1, t2, i)
    r2 += r2.transpose(1, 0, 3, 2)
    return r1, r2
