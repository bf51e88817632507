"""usage: block2_dmrg.py THREADS ENERGY ACCURACY

Prints the time and the energy of block2's DMRG with U(1), for 100 Heisenberg sites, with the fewest
sweeps that reach the energy. As for ours, that is the energy of the state that is kept: a sweep's
own is lower, since it is taken before the truncation.
"""

import json
import sys
import tempfile
import time

from pyblock2.driver.core import DMRGDriver, SymmetryTypes

LENGTH = 100
# Its sweeps go one way, so these are like ours.
BONDS = [16] * 4 + [32] * 2 + [64] * 2 + [128] * 2 + [256]
DAVIDSON_STEPS = 6


def ground_state(driver: DMRGDriver, sweeps: int) -> dict[str, float]:
    driver.initialize_system(n_sites=LENGTH, heis_twos=1, heis_twosz=0)
    terms = driver.expr_builder()
    for i in range(LENGTH - 1):
        for operators, factor in (("PM", 0.5), ("MP", 0.5), ("ZZ", 1.0)):
            terms.add_term(operators, [i, i + 1], factor)
    hamiltonian = driver.get_mpo(terms.finalize(adjust_order=False))
    driver.bw.b.Random.rand_seed(1)
    start = time.perf_counter()
    state = driver.get_random_mps(tag="KET", bond_dim=BONDS[0])
    options = {"noises": [0], "thrds": [1e-12], "tol": 0, "dav_max_iter": DAVIDSON_STEPS}
    driver.dmrg(hamiltonian, state, n_sweeps=sweeps, bond_dims=BONDS, **options)
    seconds = time.perf_counter() - start
    return {"seconds": seconds, "value": float(driver.expectation(state, hamiltonian, state))}


def main() -> None:
    threads, (wanted, accuracy) = int(sys.argv[1]), map(float, sys.argv[2:])
    with tempfile.TemporaryDirectory(dir="/dev/shm") as scratch:
        driver = DMRGDriver(scratch=scratch, symm_type=SymmetryTypes.SGB, n_threads=threads)
        runs = (ground_state(driver, len(BONDS) + more) for more in range(4))
        print(json.dumps(next(run for run in runs if abs(run["value"] - wanted) < accuracy)))


main()
