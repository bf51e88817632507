"""Imports Symtensor, PySCF and PyTorch in the order given, and lets their threads take turns."""

import importlib
import multiprocessing
import os
import platform
import sys

os.environ["OMP_NUM_THREADS"] = "2"
modules = {name: importlib.import_module(name) for name in sys.argv[1:]}
st, lib, torch = (modules[name] for name in ("symtensor", "pyscf.lib", "torch"))
np = importlib.import_module("numpy")

assert st.num_threads() == 2
if platform.machine() == "x86_64":
    with open(st._core.__file__, "rb") as binary:
        code = binary.read()
    assert all(f"{isa}_kernels".encode() in code for isa in ("portable", "avx2", "avx512"))

leg = st.Leg(st.Group(2), {0: 400, 1: 300})
m = st.random([leg, -leg], seed=0)
dense = m.to_dense()


def ours():
    np.testing.assert_allclose((m @ m).to_dense(), expected, rtol=1e-12)
    U, S, Vh = st.svd(m, 0)
    assert st.allclose(U @ S @ Vh, m)


for _ in range(3):
    expected = lib.dot(dense, dense)
    ours()
    np.testing.assert_allclose(torch.from_numpy(dense).matrix_power(2), expected, rtol=1e-12)

child = multiprocessing.get_context("fork").Process(target=ours, daemon=True)
child.start()
child.join(60)
assert child.exitcode == 0, "a forked child failed or hung"
print("Works in the order", *modules)
