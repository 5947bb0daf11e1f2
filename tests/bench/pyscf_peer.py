"""pyscf_peer.py JOB.json: one density-fitted calculation in PySCF, with its answer as JSON.

The job has atoms (in bohr), charge, spin, basis and xc, and optionally ecp, forces and level (of the grid).
The answer has energy, iterations, functions, seconds (without the import), kernel and, if asked for, forces and
seconds_with_forces.
"""

import json
import os
import sys
import time

from pyscf import dft, gto, lib
from threadpoolctl import threadpool_info, threadpool_limits


def blas_kernels() -> set[str]:
    return {pool["architecture"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def restart_on_the_best_kernel() -> None:
    """PySCF ships an old OpenBLAS, which takes a processor that it does not know for an ancient one.
    NumPy's is recent, so its choice is the fair one."""
    modern = blas_kernels() & {"Haswell", "Zen", "SkylakeX", "Cooperlake", "SapphireRapids"}
    if modern and blas_kernels() - modern and "OPENBLAS_CORETYPE" not in os.environ:
        os.environ["OPENBLAS_CORETYPE"] = "Haswell" if modern & {"Haswell", "Zen"} else "SkylakeX"
        os.execv(sys.executable, [sys.executable, *sys.argv])


def calculate(job: dict) -> dict:
    start = time.perf_counter()
    molecule = gto.M(
        atom=job["atoms"],
        unit="bohr",
        charge=job["charge"],
        spin=job["spin"],
        basis=job["basis"],
        ecp=job.get("ecp", {}),
        max_memory=8000,
        verbose=0,
    )
    solver = dft.KS(molecule, xc=job["xc"]).density_fit(auxbasis="def2-universal-jfit")
    solver.conv_tol = 1e-8  # and its square root on the gradient, as in crater.scf
    solver.chkfile = None
    solver.grids.level = job.get("level", solver.grids.level)
    solver.with_df.build()
    answer = {"energy": solver.kernel(), "iterations": solver.cycles, "functions": molecule.nao}
    answer["seconds"] = time.perf_counter() - start
    answer["converged"] = bool(solver.converged)
    if job.get("forces"):
        answer["forces"] = (-solver.nuc_grad_method().kernel()).tolist()
        answer["seconds_with_forces"] = time.perf_counter() - start
    answer["kernel"] = ", ".join(sorted(blas_kernels()))
    answer["threads"] = lib.num_threads()
    return answer


if __name__ == "__main__":
    restart_on_the_best_kernel()
    with open(sys.argv[1]) as file:
        request = json.load(file)
    # PySCF threads with OpenMP. A second set of threads in NumPy's BLAS would only fight with those.
    with threadpool_limits(limits=1, user_api="blas"):
        print(json.dumps(calculate(request)))
