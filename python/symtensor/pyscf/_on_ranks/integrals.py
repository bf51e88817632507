"""The integrals, of which each rank builds its share."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

import symtensor as st
from symtensor.pyscf._driver import announce_memory, spare_bytes
from symtensor.pyscf._equations.contractions import selector
from symtensor.pyscf._equations.hamiltonian import BLOCKS
from symtensor.pyscf._integrals import Integrals, bytes_for_ccsd, bytes_of
from symtensor.pyscf._on_ranks.ranks import Ranks, own_blocks, own_part
from symtensor.pyscf._transformation import has_gaussian_fitting, read_pair


def _three_index(cc: Any, ranks: Ranks, sym: list[Any]) -> Any:
    """(mn|L). Rank 0 reads it, since the functions L of another's fitting may have other phases."""
    kpts, nao, comm = np.asarray(cc.kpts), cc._scf.cell.nao_nr(), ranks.comm
    read = partial(read_pair, cc._scf.with_df, kpts, nao)
    # The number of functions depends only on the momentum that they carry.
    naux = ranks.from_root(lambda: max(read(0, k).shape[2] for k in range(len(kpts))))
    tensor = ranks.zeros((nao, nao, naux), sym, complex)

    def blocks(numbers: range) -> NDArray[Any]:
        values = np.zeros((len(numbers), nao, nao, naux), complex)
        for block, number in zip(values, numbers, strict=True):
            pair = read(*divmod(number, len(kpts)))
            block[..., : pair.shape[2]] = pair
        return values

    own = ranks.each(lambda: own_blocks(tensor))
    for rank, numbers in enumerate(comm.allgather(own)):
        room = partial(np.empty, (len(numbers) * (rank == comm.rank), nao, nao, naux), complex)
        values = ranks.each(partial(blocks, numbers) if ranks.is_root else room)
        if rank > 0 and ranks.is_root:
            comm.Send(values, rank)
        elif rank > 0 and rank == comm.rank:
            comm.Recv(values, 0)
        if rank == comm.rank:
            tensor.local = own_part(tensor, values, numbers.start)
    return tensor


class SpreadFitting:
    """(pq|L) for occupied and virtual orbitals, as `Fitting` has it."""

    def __init__(self, cc: Any, ranks: Ranks, mo_coeff: NDArray[Any], is_real: bool) -> None:
        kpts, lattice = np.asarray(cc.kpts), cc._scf.cell.reciprocal_vectors()
        self._ranks, self._is_real, self._nkpts = ranks, is_real, len(kpts)
        self._sym = ["+--", [kpts, kpts, kpts - kpts[0]], None, lattice]
        orbitals = {
            letter: st.array(np.ascontiguousarray(part), ["+-", [kpts] * 2, None, lattice])
            for letter, part in zip("ov", np.split(mo_coeff, [cc.nocc], axis=2), strict=True)
        }
        atomic = _three_index(cc, ranks, self._sym)
        self._giving = {
            p + q: st.einsum("mnL,mp,nq->pqL", atomic, orbitals[p].conj(), orbitals[q])
            for p in "ov"
            for q in "ov"
        }

    def _product(self, giving: Any, second: str) -> Any:
        taking = self._ranks.zeros(self._giving[second].shape, ["+-+", *self._sym[1:]], complex)
        taking.local = self._giving[second].local
        result = st.einsum("prL,qsL->pqrs", giving, taking, alpha=1 / self._nkpts)
        return result.real if self._is_real else result

    def integrals(self, name: str) -> Any:
        return self._product(self._giving[name[::2]], name[1::2])

    def slabs(self, width: int) -> Iterator[tuple[st.Tensor, Any]]:
        """<ab|cd> for `width` orbitals a at a time."""
        leg = self._giving["vv"].legs[0]
        positions = np.arange(leg.size).reshape(self._nkpts, -1)
        for a in range(0, positions.shape[1], width):
            chosen = selector(leg, positions[:, a : a + width].ravel())
            yield chosen, self._product(st.einsum("xa,acL->xcL", chosen, self._giving["vv"]), "vv")


class SpreadIntegrals:
    """With the attributes of `Integrals`. The four-index ones are distributed tensors."""

    fock: NDArray[Any]
    mo_coeff: NDArray[Any]
    dtype: np.dtype[Any]
    ranges: dict[str, slice]

    def __init__(self, cc: Any, ranks: Ranks, mo_coeff: Any) -> None:
        vars(self).update(ranks.from_root(lambda: vars(Integrals(cc, mo_coeff))))
        self._orbitals = [np.array(one) for one in mo_coeff]
        size, is_fitted = ranks.comm.size, has_gaussian_fitting(cc._scf)
        needed, vvvv = bytes_for_ccsd(cc) / size, bytes_of(cc, "vvvv") / size
        stored = not is_fitted or not cc.direct or cc._scf.cell.incore_anyway
        stored = ranks.from_root(lambda: stored or needed + vvvv < spare_bytes(cc))
        in_slabs = 2 * bytes_of(cc, "vovv") / size
        announce_memory(cc, "Each rank of CCSD", needed + (vvvv if stored else in_slabs))
        names = [*BLOCKS, "vvvv"] if stored else BLOCKS
        if not is_fitted:
            vars(self).update(self._block_by_block(cc, ranks, names))
            return
        fitting = SpreadFitting(cc, ranks, self.mo_coeff, self.dtype.kind != "c")
        self.vvvv = None if stored else partial(fitting.slabs, cc.nocc)
        vars(self).update({name: fitting.integrals(name) for name in names})

    def are_of(self, mo_coeff: Any) -> bool:
        return all(map(np.array_equal, self._orbitals, mo_coeff))

    def _block_by_block(self, cc: Any, ranks: Ranks, names: Any) -> dict[str, Any]:
        """From any kind of fitting. One call of PySCF's gives a block of every tensor."""
        mesh, sizes = cc._mesh(), {"o": cc.nocc, "v": cc.nmo - cc.nocc}
        tensors = {x: ranks.zeros([sizes[y] for y in x], cc._sym(4), self.dtype) for x in names}
        for number in sorted({number for one in tensors.values() for number in own_blocks(one)}):
            p, q, r = np.unravel_index(number, [cc.nkpts] * 3)
            points = [p, r, q, mesh.kconserv[p, r, q]]
            orbitals = list(self.mo_coeff[points].astype(self.dtype))
            values = cc._scf.with_df.ao2mo(orbitals, mesh.kpts[points], compact=False) / cc.nkpts
            values = values.reshape([cc.nmo] * 4).transpose(0, 2, 1, 3)
            for name, tensor in tensors.items():
                block = values[tuple(self.ranges[letter] for letter in name)].ravel()
                start = number * block.size - tensor.local_offset
                target = tensor.local[max(start, 0) : max(start + block.size, 0)]
                part = block[max(-start, 0) :][: len(target)]
                target[:] = part if self.dtype.kind == "c" else part.real
        return tensors
