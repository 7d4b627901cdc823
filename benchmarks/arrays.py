"""Finite arrays: a further source, the time beside dense LU, a picture, and the time and memory of large jobs."""

from functools import partial

import common
import numpy as np
from released_cases import OMEGA_8KHZ, bend_for_8khz
from scipy import linalg

from valleysweep.solver import Array, LineSource, PlaneWave, hexagonal, scatter, transmittance
from valleysweep.solver._arrays.geometry.box import Box
from valleysweep.solver._arrays.linear.solvers import IterativeSolver, SharedPreconditioner
from valleysweep.solver._arrays.linear.system import ArraySystem, Truncation
from valleysweep.sweeps import estimate

DISC = {
    "kind": "scatter",
    "crystal": {"family": "hexagonal", "mask": "DNDNDN"},
    "model": "point",
    "array": {"radius": 23.65},
    "frequencies": [4.8304],
    "probes": [[5, 2.4]],
}
DISC_UNKNOWNS, LU_UNKNOWNS = 2053 * 12, 6000
SQUARE = {**DISC, "crystal": {"family": "square", "mask": "DDND"}, "array": {"size": [142, 142]}, "frequencies": [7.64]}


def dense_seconds() -> float:
    """The factorisation alone, at a size that fits, scaled by n³."""
    matrix = np.random.default_rng(0).random((LU_UNKNOWNS, 2 * LU_UNKNOWNS)).view(complex).T
    seconds = common.fastest(lambda: linalg.lu_factor(matrix, overwrite_a=True, check_finite=False), 1)
    scaled = seconds * (DISC_UNKNOWNS / LU_UNKNOWNS) ** 3
    print(f"dense LU: {seconds:.1f} s at {LU_UNKNOWNS:,} unknowns, so {scaled:.0f} s at {DISC_UNKNOWNS:,} by n³")
    return scaled


def further_sources(count: int = 200) -> None:
    """In the tutorial's bend. The further ones are lines near its corner, and share the first one's system."""
    array, tolerance = bend_for_8khz(), 1e-3
    places = np.random.default_rng(0).uniform(-60, 60, (4 * count, 2)) + array.centres.mean(axis=0)
    lines = [LineSource((x, y)) for x, y in places[~array.covers(places)][:count]]
    order = transmittance(array, OMEGA_8KHZ, tolerance=tolerance).accuracy.order

    def solve(sources: list) -> None:
        box = Box([array])
        solver = partial(IterativeSolver, SharedPreconditioner(box.occupied, 1e-3 * tolerance, len(sources)))
        ArraySystem(Truncation(box, OMEGA_8KHZ, "multipole", order), array, solver).solve(sources)

    first = common.fastest(lambda: scatter(array, OMEGA_8KHZ, lines[0], order=order, tolerance=tolerance))
    further = (common.fastest(lambda: solve(lines), 1) - common.fastest(lambda: solve(lines[:1]))) / (count - 1)
    print(
        f"the 8 kHz bend at order {order}: {first:.2f} s for one source, and {1e3 * further:.0f} ms for a further one"
    )
    print(f"  which is {first / further:.0f} times as fast (target 30)")


def main() -> None:
    further_sources()
    dense, disc = dense_seconds(), Array.disc(hexagonal("DNDNDN"), 23.65).with_interface()
    own = common.fastest(lambda: scatter(disc, 4.8304, PlaneWave(210), model="point"))
    print(f"the disc of 2,053 cells: {own:.2f} s, {dense / own:,.0f} times faster (target 100)")
    solved, grid = scatter(disc, 4.8304, PlaneWave(210), model="point"), np.mgrid[-26:26:500j, -26:26:500j].T
    picture = common.fastest(lambda: solved.field(grid))
    print(f"a 500 × 500 picture: {picture:.2f} s, {picture / own:.2f} of the solve (target under 1)")

    small = {**DISC, "model": "multipole", "array": {"size": [4, 3]}}
    jobs = {
        "12 cells": (small, 200),
        "500 cells, 3 layouts, gates": (
            {
                **small,
                "array": {"radius": 12},
                "gates": [[[3, -2], [0, 4]]] * 2,
                "layouts": ["uniform", {"interface": 0}, {"interface": 3}],
            },
            12,
        ),
        "the disc (target 1,500 MB)": (DISC, 12),
        "the disc, exact circles, pictures": ({**DISC, "model": "multipole", "field": {"resolution": 500}}, 6),
        "20,164 square cells (target 4,000 MB)": (SQUARE, 2),
    }
    for name, (spec, count) in jobs.items():
        frequencies = (spec["frequencies"][0] + 1e-3 * np.arange(count + 1)).tolist()
        one, many = common.run_command(spec), common.run_command({**spec, "frequencies": frequencies})
        guess = estimate(spec)
        seconds, peak = (many.seconds - one.seconds) / count, many.worker_bytes / 1e6
        foreseen = f"estimated {guess.seconds:.2f} s and {guess.memory_bytes / 1e6:,.0f} MB"
        print(f"{name}: {seconds:.2f} s a frequency, {peak:,.0f} MB; {foreseen}", flush=True)


if __name__ == "__main__":
    main()
