"""Regenerate lua/crater/data/basis/ from Psi4's basis library (Debian package psi4-data).

Usage: python3 tools/basis_data.py [LIBRARY_FOLDER]

Each file keeps Psi4's digits and literature references. Elements whose set assumes a core
potential are left out, since Crater would refuse them.
"""

import re
import sys
from pathlib import Path

OUTPUT = Path(__file__).resolve().parent.parent / "lua" / "crater" / "data" / "basis"

# Crater's file, its title, and Psi4's file.
SETS = [
    ("def2-svp", "def2-SVP", "def2-svp"),
    ("def2-tzvp", "def2-TZVP", "def2-tzvp"),
    ("def2-qzvp", "def2-QZVP", "def2-qzvp"),
    ("def2-universal-jfit", "def2 universal Coulomb fit", "def2-svp-jfit"),
    ("cc-pvdz", "cc-pVDZ", "cc-pvdz"),
    ("cc-pvtz", "cc-pVTZ", "cc-pvtz"),
    ("6-31gs", "6-31G*", "6-31gs"),
    ("sto-3g", "STO-3G", "sto-3g"),
]

CREDIT = """\
! {title}, in Gaussian94 format. Written by tools/basis_data.py: do not edit.
! From {source}.gbs of Psi4's basis library, copyright the Psi4 developers, under the GPL,
! version 2 or later. When you publish results, cite the set's authors, as Psi4 lists them:
"""


def references(header: str) -> list[str]:
    """The comment lines that open a library file, without the empty ones."""
    return [line.rstrip() for line in header.splitlines() if re.match(r"!\s*\S", line)]


def element_blocks(body: str) -> dict[str, list[str]]:
    """Each element's lines with single spaces, up to the core potentials that close a file."""
    blocks = {}
    for block in body.split("****"):
        if "-ECP" in block:
            break
        lines = [" ".join(line.split("!")[0].split()) for line in block.splitlines()]
        lines = [line for line in lines if line]
        if lines:
            blocks[lines[0].split()[0].capitalize()] = lines[1:]
    return blocks


def convert(text: str, all_electron_to: str | None) -> list[str]:
    """The references and blocks of one file; `all_electron_to` is the last element to keep."""
    header, body = re.split(r"^\*\*\*\*", text, maxsplit=1, flags=re.MULTILINE)
    lines = [*references(header), "****"]
    for symbol, block in element_blocks(body).items():
        lines += [f"{symbol} 0", *block, "****"]
        if symbol == all_electron_to:
            break
    return lines


def main() -> None:
    library = Path(sys.argv[1] if len(sys.argv) > 1 else "/usr/share/psi4/basis")
    OUTPUT.mkdir(parents=True, exist_ok=True)
    for name, title, source in SETS:
        text = (library / f"{source}.gbs").read_text(encoding="utf-8")
        lines = convert(text, "Kr" if name.startswith("def2") else None)
        credit = CREDIT.format(title=title, source=source)
        (OUTPUT / f"{name}.gbs").write_text(credit + "\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
