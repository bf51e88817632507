"""`python -m symtensor` prints what a bug report needs."""

import importlib.metadata
import platform
from collections.abc import Callable

import symtensor as st
from symtensor._kinds.distributed.ranks import component


def _package(name: str) -> str:
    try:
        return f"{name} {importlib.metadata.version(name)}"
    except importlib.metadata.PackageNotFoundError:
        return f"{name} not installed"


def _blas() -> str:
    if st.blas_library() != "SciPy's":
        return st.blas_library()
    blas = importlib.import_module("scipy").show_config("dicts")["Build Dependencies"]["blas"]
    return f"SciPy's ({blas['name']} {blas.get('version', '')})"


def _mpi() -> str:
    library = component().library_version().splitlines()[0].partition(",")[0]
    return f"{library}; engines: {', '.join(st.available_engines())}; {_package('mpi4py')}"


def main() -> None:
    facts: dict[str, Callable[[], object]] = {
        "symtensor": lambda: st.__version__,
        "platform": lambda: f"{platform.platform()}, Python {platform.python_version()}",
        "kernels": lambda: f"{st.isa()} (this CPU runs {', '.join(st.available_isas())})",
        "threads": st.num_threads,
        "BLAS": _blas,
        "needs": lambda: ", ".join(map(_package, ["numpy", "scipy"])),
        "MPI": _mpi,
        "files": lambda: _package("h5py"),
        "others": lambda: ", ".join(map(_package, ["pyscf", "jax"])),
    }
    for name, find in facts.items():
        try:
            value = find()
        except (ImportError, ValueError) as error:  # Just what a report should show.
            value = error
        print(f"{name + ':':11}{value}")


if __name__ == "__main__":
    main()
