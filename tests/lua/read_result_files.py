"""Reads a Molden file with PySCF and a cube with ASE, and prints what they hold as JSON."""

import json
import sys

import numpy as np
from ase.io.cube import read_cube
from ase.units import Bohr
from pyscf.tools import molden


def main(molden_path: str, cube_path: str) -> None:
    molecule, _, orbitals, occupations, _, _ = molden.load(molden_path)
    overlap = molecule.intor("int1e_ovlp")
    with open(cube_path) as file:
        cube = read_cube(file)
    index = np.array(cube["data"].shape) // 2 + [4, -7, 5]
    point = (cube["origin"] + index @ cube["spacing"]) / Bohr
    functions = molecule.eval_gto("GTOval", point[None])[0]
    found = {
        "overlap_error": max(abs(c.T @ overlap @ c - np.eye(c.shape[1])).max() for c in orbitals),
        "highest_l": max(int(molecule.bas_angular(i)) for i in range(molecule.nbas)),
        "electrons": cube["data"].sum() * np.linalg.det(cube["spacing"] / Bohr),
        "point": point.tolist(),
        "cube_density": cube["data"][tuple(index)],
        "molden_density": sum((functions @ c) ** 2 @ f for c, f in zip(orbitals, occupations, strict=True)),
    }
    print(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
