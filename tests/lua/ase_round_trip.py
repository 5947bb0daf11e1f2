"""ase_round_trip.py CRATER FOLDER: Crater reads what ASE writes and writes it again; ASE must find the same atoms."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from ase import Atoms, build, io
from ase.constraints import FixAtoms
from ase.spacegroup import Spacegroup

CONVERT = """
local crater = require "crater"
for line in io.lines() do
  local from, to = line:match "(.*)\\t(.*)"
  crater.read(from):write(to)
end
"""


def structures() -> list[Atoms]:
    skew = Atoms(
        "FeOFe",
        scaled_positions=[[0, 0, 0], [0.4, 0.5, 0.6], [0.9, 0.1, 0.3]],
        pbc=True,
        cell=[[3, 0.1, 0.2], [0.5, 4, 0], [0.3, -0.7, 5]],
        magmoms=[2, 0, -2],
        constraint=FixAtoms([1]),
    )
    skew.info = {"note": 'a "quoted" pbc=F', "flag": True, "stress": np.eye(3), "nested": {"a": [1, 2]}}
    boxed = build.molecule("CH3", vacuum=4)
    return [build.molecule("C6H6"), build.molecule("O2"), boxed, build.bulk("ZnO", "wurtzite", 3.25), skew]


def written_by_ase(folder: Path) -> list[tuple[Path, Atoms]]:
    files = []
    for i, atoms in enumerate(structures()):
        periodic = atoms.pbc.all()
        forms = [("extxyz", "extxyz", {})] + [("cif", "cif", {})] * bool(periodic or not atoms.cell.rank)
        if periodic:
            forms += [("vasp", "vasp", {"direct": True}), ("vasp", "vasp", {"vasp5": False})]
            forms += [("xyz", "extxyz", {"vec_cell": True, "plain": True})]
        else:
            forms += [("xyz", "xyz", {})]
        for k, (ending, form, options) in enumerate(forms):
            files.append((folder / f"{i}-{k}.{ending}", atoms))
            io.write(files[-1][0], atoms, format=form, **options)
    return files


def assert_same(got: Atoms, want: Atoms, path: Path) -> None:
    assert list(got.symbols) == list(want.symbols) and (got.pbc == want.pbc).all(), path
    if want.pbc.all():
        assert np.allclose(got.cell.cellpar(), want.cell.cellpar(), atol=1e-5), path
        step = got.get_scaled_positions() - want.get_scaled_positions()
        assert np.allclose(step, step.round(), atol=1e-5), path
    else:
        assert np.allclose(got.positions, want.positions, atol=1e-5), path


def named_group(number: int, folder: Path) -> tuple[Path, np.ndarray]:
    """A file with only the group's name, and the orbit of its site by ASE's own tables."""
    group, point = Spacegroup(number), np.array([0.07, 0.19, 0.33])
    # Long enough that no two images of the point crowd each other.
    lengths = [27, 30, 33] if number < 75 else [27, 27, 33] if number < 195 else [27, 27, 27]
    angles = [90, 100 if number < 16 else 90, 120 if 143 <= number < 195 else 90]
    tags = ["length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma"]
    cell = "".join(f"_cell_{tag} {value}\n" for tag, value in zip(tags, lengths + angles, strict=True))
    path = folder / f"group-{number}.cif"
    path.write_text(
        f"data_x\n_space_group_name_H-M_alt '{group.symbol} :1'\n{cell}".replace(
            " :1", "" if group.symbol[0] == "R" else " :1"
        )
        + "loop_ _atom_site_label _atom_site_fract_x _atom_site_fract_y _atom_site_fract_z\nH 0.07 0.19 0.33\n"
    )
    return path, np.array([rotation @ point + shift for rotation, shift in group.get_symop()])


def main(crater: str, folder: Path) -> None:
    jobs = [
        (path, path.with_name(f"{path.stem}-back.{ending}"), atoms)
        for path, atoms in written_by_ase(folder)
        for ending in ["xyz", "cif"] + ["vasp"] * bool(atoms.pbc.all())
    ]
    groups = [
        (path, path.with_suffix(".vasp"), orbit) for path, orbit in (named_group(n, folder) for n in range(1, 231))
    ]
    subprocess.run(
        [crater, "-e", CONVERT], input="".join(f"{a}\t{b}\n" for a, b, _ in jobs + groups), text=True, check=True
    )
    for source, path, atoms in jobs:
        got = io.read(path)
        assert_same(got, atoms, path)
        if source.suffix == ".extxyz" and path.suffix == ".xyz":
            assert np.allclose(got.get_initial_magnetic_moments(), atoms.get_initial_magnetic_moments()), path
    for _, path, orbit in groups:
        step = np.loadtxt(path, skiprows=8, ndmin=2)[:, None] - orbit
        assert len(step) == len(orbit) and (abs(step - step.round()).max(axis=2).min(axis=0) < 1e-9).all(), path
    print(len(jobs + groups), "files agree")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main(sys.argv[1], Path(sys.argv[2]))
