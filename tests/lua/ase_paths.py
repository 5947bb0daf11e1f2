"""Prints, as JSON, ASE's standard band path for a cell of each lattice: its labels and the length of each leg."""

import json

import numpy as np
from ase import lattice
from ase.dft.kpoints import parse_path_string

LATTICES = [
    lattice.CUB(5),
    lattice.FCC(7),
    lattice.BCC(6),
    lattice.HEX(5, 7),
    lattice.RHL(5, 70),
    lattice.RHL(5, 100),
    lattice.TET(5, 6),
    lattice.BCT(7, 5),
    lattice.BCT(5, 9),
    lattice.ORC(5, 6, 7),
    lattice.ORCF(6, 10, 13),
    lattice.ORCF(7, 8, 9),
    lattice.ORCF(7.2, 9, 12),
    lattice.ORCI(5, 7, 8),
    lattice.ORCC(6, 9, 5),
]

cases = []
for bravais in LATTICES:
    cell = bravais.tocell()
    points = {name: 2 * np.pi * k @ cell.reciprocal() for name, k in bravais.get_special_points().items()}
    legs = [
        np.linalg.norm(points[b] - points[a])
        for branch in parse_path_string(bravais.special_path)
        for a, b in zip(branch, branch[1:])
    ]
    cases.append({"lattice": cell.tolist(), "path": bravais.special_path, "legs": legs})
print(json.dumps(cases))
