"""Writes src/math/data/lebedev.inc to standard output. Needs SciPy 1.15 or later."""

from scipy.integrate import lebedev_rule

DEGREES = [*range(3, 33, 2), 35, 41, 47, 53, 59]
CREDIT = """\
/* Written by tools/lebedev.py. The rules of Lebedev and Laikov, Doklady Mathematics 59, 477 (1999), as SciPy
 * (BSD-3-Clause) gives them, without those that have a negative weight. */"""


def print_orbits(degree: int) -> None:
    points, weights = lebedev_rule(degree)
    if weights.min() <= 0:
        return
    for (x, y, z), weight in zip(points.T.tolist(), weights.tolist()):
        if x >= y >= z >= 0:
            print(f"{{{degree}, {len(weights)}, {{{x!r}, {y!r}, {z!r}}}, {weight!r}}},")


if __name__ == "__main__":
    print(CREDIT)
    for rule in DEGREES:
        print_orbits(rule)
