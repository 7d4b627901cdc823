"""Curvature maps and ribbons; a ribbon beside finite elements; and the three models' errors."""

from collections.abc import Callable

import common
import numpy as np
from finite_elements import Elements, of_equal_accuracy

from valleysweep.solver import bands, hexagonal, ribbon, square, zone_path

RING = {"family": "hexagonal", "mask": "DNDNDN"}
PHASE, WINDOW = 2.3, (4.49, 4.97)


def model_errors() -> None:
    for cell in (hexagonal("DDDDDD"), hexagonal("DNDNDN"), square("DDDD"), square("DDND")):
        path, elements = zone_path(cell.lattice, points=13).wavevectors, Elements(cell, 0.06, 0.2)
        exact = np.array([elements.bands(wavevector, 6) for wavevector in path])
        errors = {
            m: np.abs(bands(cell, path, model=m).omega / exact - 1).max() for m in ("plane_wave", "point", "multipole")
        }
        print(f"{cell.mask}, worst error of six bands: " + ", ".join(f"{m} {error:.1e}" for m, error in errors.items()))


def ribbon_peer(cells: int) -> tuple[Callable[[], object], float, float]:
    """One phase of a ribbon by finite elements of about the solver's accuracy; their error; and the solver's."""
    cell = hexagonal("DNDNDN")
    (found,), (exact,) = (ribbon(cell, PHASE, cells=cells, window=WINDOW, order=order) for order in (None, 3))
    wavevector, middle = PHASE * cell.lattice.reciprocal.vectors[0] / (2 * np.pi), sum(WINDOW) / 2
    error, where = np.abs(found.omega / exact.omega - 1).max(), {"middle": -cell.lattice.vectors[1] / 2, "near": middle}
    elements, peer_error = of_equal_accuracy(found.supercell, wavevector, exact.omega, max(error, 3e-6), **where)
    return lambda: elements.bands(wavevector, len(exact.omega), middle), peer_error, error


def beside_elements(cells: int) -> None:
    cell, (solve, peer_error, error) = hexagonal("DNDNDN"), ribbon_peer(cells)
    one = common.fastest(lambda: ribbon(cell, [PHASE], cells=cells, window=WINDOW), 1)
    own = (common.fastest(lambda: ribbon(cell, [PHASE] * 3, cells=cells, window=WINDOW), 1) - one) / 2
    peer = common.fastest(solve, 1)
    print(f"{2 * cells} rows, a phase: {own:.2f} s, error {error:.0e}; elements {peer:.2f} s, error {peer_error:.0e}")


def main() -> None:
    for crystal, gap in ((RING, 1), ({"family": "square", "mask": "DDND"}, 4)):
        run = common.run_command({"kind": "berry", "crystal": crystal, "gap": gap, "grid": 48}, workers=2, figures=True)
        print(f"a 48 × 48 curvature map of {crystal['mask']}, start to figure: {run.seconds:.1f} s (target 20)")
    run = common.run_command({"kind": "ribbon", "crystal": RING, "cells": 8}, workers=2, figures=True)
    print(f"16 rows at 41 phases: {run.seconds:.1f} s (target 60), {run.worker_bytes / 1e6:.0f} MB a worker")
    for cells in (8, 16, 32):
        beside_elements(cells)
    model_errors()


if __name__ == "__main__":
    main()
