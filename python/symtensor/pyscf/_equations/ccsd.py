"""Closed-shell CCSD: Hirata, Podeszwa, Tobita and Bartlett, J. Chem. Phys. 120, 2581 (2004)."""

from __future__ import annotations

from collections.abc import Iterable

import symtensor as st
from symtensor import Tensor, einsum
from symtensor.pyscf._equations.contractions import ALL, add, exchanged, part
from symtensor.pyscf._equations.hamiltonian import Hamiltonian, add_vvvv


def make_tau(t1: Tensor, t2: Tensor, i: slice = ALL) -> Tensor:
    tau = part(t2, 0, i).copy()
    add(tau, 1, "ia,jb->ijab", part(t1, 0, i), t1)
    return tau


def energy(fov: Tensor, oovv: Tensor, t1: Tensor, t2: Tensor) -> complex:
    """Of the whole supercell."""
    singles = 2 * einsum("ia,ia->", fov, t1) + exchanged("ijab,ia,jb->", "ab", oovv, t1, t1)
    return complex(singles + exchanged("ijab,ijab->", "ab", oovv, t2))


def _fock_of_singles(h: Hamiltonian, t1: Tensor, tau: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    foo = h.foo + exchanged("klcd,ilcd->ki", "cd", h.oovv, tau)
    fov = h.fov + exchanged("klcd,ld->kc", "cd", h.oovv, t1)
    fvv = h.fvv - exchanged("klcd,klad->ac", "cd", h.oovv, tau)
    return foo, fov, fvv


def _complete_fock(h: Hamiltonian, t1: Tensor, foo: Tensor, fvv: Tensor) -> None:
    foo += einsum("kc,ic->ki", h.fov, t1) + exchanged("klic,lc->ki", "kl", h.ooov, t1)
    fvv += exchanged("akcd,kd->ac", "cd", h.vovv, t1) - einsum("kc,ka->ac", h.fov, t1)


def dressed_fock(h: Hamiltonian, t1: Tensor, tau: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The blocks oo, ov and vv of the one-electron part of exp(-T) H exp(T)."""
    foo, fov, fvv = _fock_of_singles(h, t1, tau)
    _complete_fock(h, t1, foo, fvv)
    return foo, fov, fvv


def _singles(h: Hamiltonian, t1: Tensor, t2: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """The singles' residual, and the two dressed Fock blocks that the doubles need."""
    tau = make_tau(t1, t2)
    foo, fov, fvv = _fock_of_singles(h, t1, tau)

    r1 = h.fov.conj() + einsum("ac,ic->ia", fvv, t1) - einsum("ki,ka->ia", foo, t1)
    add(r1, 1, "kc,ic,ka->ia", fov - 2 * h.fov, t1, t1)
    r1 += exchanged("kica,kc->ia", "ki", t2, fov)
    add(r1, 2, "akic,kc->ia", h.voov, t1)
    add(r1, -1, "kaic,kc->ia", h.ovov, t1)
    r1 += exchanged("akcd,ikcd->ia", "cd", h.vovv, tau)
    r1 -= exchanged("klic,klac->ia", "kl", h.ooov, tau)

    _complete_fock(h, t1, foo, fvv)
    return r1, foo, fvv


def _add_ladders(r2: Tensor, h: Hamiltonian, t1: Tensor, t2: Tensor, i: slice) -> None:
    """The hole ladder, and what the singles add to the particle ladder."""
    tau, t1_i = make_tau(t1, t2, i), part(t1, 0, i)
    oooo = part(h.oooo, 2, i).copy()
    add(oooo, 1, "klic,jc->klij", part(h.ooov, 2, i), t1)
    add(oooo, 1, "lkjc,ic->klij", h.ooov, t1_i)
    add(oooo, 1, "klcd,ijcd->klij", h.oovv, tau)
    add(r2, 0.5, "klij,klab->ijab", oooo, t2)

    # All that ends on t1[k, b]. This way no dressed copy of <ab|cd> is ever formed.
    vooo = einsum("jika->ijak", part(h.ooov, 1, i).conj())
    add(vooo, 1, "akic,jc->ijak", part(h.voov, 2, i), t1)
    add(vooo, 1, "kajc,ic->ijak", h.ovov, t1_i)
    add(vooo, 1, "akcd,ijcd->ijak", h.vovv, tau)
    add(vooo, -0.5, "lkij,la->ijak", oooo, t1)
    add(r2, -1, "ijak,kb->ijab", vooo, t1)


def _add_rings(r2: Tensor, h: Hamiltonian, t1: Tensor, t2: Tensor, i: slice) -> None:
    t1_i, t2_i, ooov_i = part(t1, 0, i), part(t2, 0, i), part(h.ooov, 2, i)
    half_tau = 0.5 * t2_i
    add(half_tau, 1, "id,la->ilda", t1_i, t1)

    ovov = part(h.ovov, 2, i).copy()
    add(ovov, -1, "klic,la->kaic", ooov_i, t1)
    add(ovov, 1, "akcd,id->kaic", h.vovv, t1_i)
    add(ovov, -1, "lkcd,ilda->kaic", h.oovv, half_tau)

    voov = part(h.voov, 2, i).copy()
    add(voov, -1, "lkic,la->akic", ooov_i, t1)
    add(voov, 1, "akdc,id->akic", h.vovv, t1_i)
    half_tau -= t2_i.transpose(0, 1, 3, 2)
    add(voov, -1, "lkdc,ilda->akic", h.oovv, half_tau)
    add(voov, -0.5, "lkcd,ilad->akic", h.oovv, t2_i)

    add(r2, -1, "akic,kjbc->ijab", voov, t2)
    add(r2, -1, "kbic,kjac->ijab", ovov, t2)
    st.add_scaled(voov, -0.5, ovov.transpose(1, 0, 2, 3))
    add(r2, 2, "akic,kjcb->ijab", voov, t2)


def residuals(
    h: Hamiltonian, t1: Tensor, t2: Tensor, batches: Iterable[slice]
) -> tuple[Tensor, Tensor]:
    """The amplitude equations. Intermediates are formed for one batch of orbitals i at a time."""
    r1, foo, fvv = _singles(h, t1, t2)

    # r2 holds half of the residual until the last line adds its image under (ia) <-> (jb).
    r2 = (0.5 * h.oovv.conj()).astype(t2.dtype)
    add_vvvv(r2, 0.5, "abcd,ijcd->ijab", h.vvvv, make_tau(t1, t2))
    add(r2, 1, "ac,ijcb->ijab", fvv, t2)
    add(r2, -1, "ki,kjab->ijab", foo, t2)
    # Conjugating the product spares a copy of the largest block.
    st.add_scaled(r2, 1, einsum("ciba,jc->ijab", h.vovv, t1.conj()).conj())
    for i in batches:
        _add_ladders(part(r2, 0, i), h, t1, t2, i)
        _add_rings(part(r2, 0, i), h, t1, t2, i)
    r2 += r2.transpose(1, 0, 3, 2)
    return r1, r2
