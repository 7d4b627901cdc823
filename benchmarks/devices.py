"""What the resonances and the adaptive spectrum of a cavity cost, in plain solves of the same array."""

import time
from collections.abc import Callable
from typing import Any

import common  # noqa: F401
import numpy as np

from valleysweep.solver import (
    Array,
    Defect,
    Dielectric,
    LineSource,
    Materials,
    gaps,
    resonances,
    scatter,
    simple_square,
    spectrum,
)

TARGET, REPEATS = 40, 3
RODS = simple_square("A", radius=0.2, materials=Materials({"A": Dielectric(11.56)}, wave="tm"))
CAVITY = Array.block(RODS, 15, 15).with_defects(Defect((0, 0), letter="V"))
SOURCE, PROBES = LineSource((0.1, 0.05)), [(0.3, -0.4)]


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least of several runs, and the result."""
    times = []
    for _ in range(REPEATS):
        start, result = time.process_time(), work()
        times.append(time.process_time() - start)
    return min(times), result


def main() -> None:
    gap = gaps(RODS).widest
    assert gap
    omega = np.linspace(gap.lower, gap.upper, 2001)
    some = omega[::100].tolist()
    plain = cpu_seconds(lambda: [scatter(CAVITY, each, SOURCE, probes=PROBES) for each in some])[0] / len(some)
    print(f"a plain solve of a 15 × 15 cavity: {1e3 * plain:.0f} ms")
    cases = {
        "its resonances across the gap": lambda: resonances(CAVITY),
        "its spectrum at 2,001 frequencies across the gap": lambda: spectrum(CAVITY, omega, SOURCE, probes=PROBES),
    }
    for name, work in cases.items():
        seconds, found = cpu_seconds(work)
        print(f"{name}: {found.solves} solves, which cost {seconds / plain:.0f} plain ones (target {TARGET})")


if __name__ == "__main__":
    main()
