"""The work that `released.py` times. Both versions run this file, so a case may use only names that were released.

To add one, write a generator under `@case`: it prepares, yields the work as a function, and then cleans up.
"""

import contextlib
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import common
import httpx
import numpy as np
import zarr

from valleysweep import solver, sweeps
from valleysweep.service import Client

Work = Iterator[Callable[[], object]]
CASES: dict[str, tuple[Callable, Callable[[], float]]] = {}

RING = {"family": "hexagonal", "mask": "DNDNDN"}
ONE_DESIGN = {"kind": "gaps", "crystal": RING, "bands": 4}
GAP_MAP = {"kind": "gaps", "crystal": {**RING, "mask": "all", "radius": [0.02, 0.03]}, "bands": 3}
# Quick work is repeated for this long, so that the clock's grain does not show.
LEAST_SECONDS = 0.3


def case(name: str, *arguments: object, clock: Callable[[], float] = time.process_time) -> Callable:
    """Processor time suffers least from a machine's other work, but misses what other processes do."""

    def listed(prepare: Callable[..., Work]) -> Callable[..., Work]:
        CASES[name] = (lambda: contextlib.contextmanager(prepare)(*arguments), clock)
        return prepare

    return listed


def rings(masks: list[str], scales: int) -> list[solver.Cell]:
    radii = np.outer(np.linspace(0.8, 1.2, scales), common.UNEQUAL_RADII)
    return [solver.hexagonal(mask, radii=each) for each in radii for mask in masks]


def custom(side: int) -> dict:
    """A supercell of side² rods on a triangular lattice, typed to twelve digits."""
    lattice = np.array([[1, 0], [0.5, 0.75**0.5]])
    positions = np.mgrid[:side, :side].reshape(2, -1).T @ lattice
    crystal = {"lattice": (side * lattice).round(12).tolist(), "positions": positions.round(12).tolist()}
    crystal |= {"family": "custom", "radius": 0.1, "mask": "D" * side**2}
    return {"kind": "bands", "crystal": crystal, "bands": 2, "wavevectors": [[0.01, 0.02]]}


@case("start-up: one design", [], clock=time.perf_counter)
@case("start-up: four tasks on two workers", ["--workers", "2"], clock=time.perf_counter)
def start_up(options: list[str]) -> Work:
    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            spec = {"kind": "bands", "crystal": RING, "points": 2000} if options else ONE_DESIGN
            Path(folder, "spec.json").write_text(json.dumps(spec))
            words = [common.VALLEYSWEEP, "run", "spec.json", "--out", "out", "--no-figures", *options]
            subprocess.run(words, cwd=folder, capture_output=True, check=True)

    yield work


@case("bands: D rods", ["DDDDDD"], 32)
@case("bands: N rods", ["NNNNNN"], 32)
@case("bands: all 64 masks", solver.expand_masks("all", 6), 1)
def bands(masks: list[str], scales: int) -> Work:
    cells = rings(masks, scales)
    wavevectors = np.random.default_rng(0).uniform(-3, 3, (100, 2))
    yield lambda: solver.sweep_bands(cells, wavevectors, 6)


@case("gaps: one design", ["DNDNDN"])
@case("gaps: 64 masks", solver.expand_masks("all", 6))
def gaps(masks: list[str]) -> Work:
    cells = rings(masks, 1)
    yield lambda: solver.sweep_gaps(cells, 4)


@case("gaps: a sweep of ring_radius")
def ring_sweep() -> Work:
    rng = np.random.default_rng(0)  # Fresh radii each time, so that nothing is remembered.

    def work() -> None:
        radii = np.linspace(0.15, 0.3, 12) + rng.uniform(0, 1e-4)
        solver.sweep_gaps([solver.hexagonal("DNDNDN", ring_radius=radius) for radius in radii], 4)

    yield work


@case("gaps: a ring of radius 0.095")
def crowded_ring() -> Work:
    yield lambda: solver.gaps(solver.hexagonal("DNDNDN", radii=[0.095] * 6))


@case("gaps: 16 masks in a job", False, clock=time.perf_counter)
@case("gaps: 16 masks in a job, with valleys", True, clock=time.perf_counter)
def gap_job(valley: bool) -> Work:
    """What `valley` adds is the difference between the two."""
    crystal = {"family": "hexagonal", "mask": "DN????", "radii": common.UNEQUAL_RADII}
    spec = {"kind": "gaps", "crystal": crystal, "bands": 4, "valley": valley}

    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            sweeps.run(spec, folder, workers=1)

    yield work


@case("berry: a job with a map of 48 × 48", clock=time.perf_counter)
def berry_job() -> Work:
    def work() -> None:
        with tempfile.TemporaryDirectory() as folder:
            sweeps.run({"kind": "berry", "crystal": RING, "gap": 1}, folder, workers=1)

    yield work


@case("arrays: 12 cells", 4, 3, {})
@case("arrays: 12 cells at order 2", 4, 3, {"order": 2})
@case("arrays: 120 cells", 12, 10, {})
@case("arrays: 2,000 cells", 50, 40, {})
@case("arrays: 2,000 cells of points", 50, 40, {"model": "point"})
def arrays(columns: int, rows: int, options: dict) -> Work:
    array = solver.Array.block(solver.hexagonal("DNDNDN"), columns, rows)
    yield lambda: solver.scatter(array, 4.8304, solver.PlaneWave(180), **options)


@case("arrays: disorder in 120 cells")
def disordered() -> Work:
    array, disorder = solver.Array.block(solver.hexagonal("DNDNDN"), 12, 10), solver.Disorder(0.002, 0.004)
    arrays = [array.with_disorder(disorder, number) for number in range(2)]
    yield lambda: solver.sweep_scatter(arrays, 4.8304, solver.PlaneWave(180))


@case("arrays: a transmittance")
def guide() -> Work:
    array = solver.Array.block(solver.hexagonal("DNDNDN"), 30, 12).with_interface()
    yield lambda: solver.transmittance(array, 4.7, tolerance=1e-3)


@case("interfaces: a guided range")
def guided_range() -> Work:
    yield lambda: solver.guided_range(solver.hexagonal("DNDNDN"), gap=1)


@case("optimise: one start")
def optimum() -> Work:
    def ring(**values: float) -> solver.Cell:
        return solver.hexagonal("DNDNDN", **values)

    yield lambda: solver.optimise(ring, {"radius": (0.02, 0.08), "ring_radius": (0.1, 0.3)}, gap=1, starts=1)


def rods_for_8khz(lattice_constant: float = 19.294, first: float = 2.455, second: float = 7.683) -> solver.Cell:
    """The tutorial's crystal, in millimetres."""
    return solver.honeycomb("N", radii=[first, second], lattice_constant=lattice_constant)


OMEGA_8KHZ = 2 * np.pi * 8000 / 343_000


def bend_for_8khz() -> solver.Array:
    return solver.Array.picture(rods_for_8khz(), ["A" * 18 + "B" * 10] * 18 + ["B" * 28] * 10)


@case("targets: 8 kHz bend (0.25)")
def dense_bend() -> Work:
    array = bend_for_8khz()
    yield lambda: solver.transmittance(array, OMEGA_8KHZ, tolerance=1e-3)


@case("targets: 8 kHz guided range (0.2)")
def dense_guided_range() -> Work:
    """As in a gap map, the gaps are known."""
    cell = rods_for_8khz()
    known = solver.gaps(cell, 2, tolerance=1e-3)
    yield lambda: solver.guided_range(cell, gap=1, gaps=known, tolerance=1e-3)


@case("long: 8 kHz optimum (0.25)")
def dense_optimum() -> Work:
    rng = np.random.default_rng(0)  # The bounds differ each time, so that nothing is remembered.

    def work() -> None:
        free = {"lattice_constant": (15, 35 + rng.uniform(0, 1e-6)), "first": (1, 8), "second": (1, 8)}
        goal = {"gap": 1, "maximise": "guided", "centre": OMEGA_8KHZ, "min_clearance": 1}
        solver.optimise(rods_for_8khz, free, **goal, tolerance=1e-3)

    yield work


@case("targets: disc of 2,053 cells (0.5)")
def disc() -> Work:
    array = solver.Array.disc(solver.hexagonal("DNDNDN"), 23.65).with_interface()
    yield lambda: solver.scatter(array, 4.8304, solver.PlaneWave(210), probes=[(5, 2.4)])


@case("targets: square rods, 8 bands (0.67)")
def square_rods() -> Work:
    materials = solver.Materials({"A": solver.Dielectric(12)}, wave="tm")
    cells = [solver.simple_square(radius=radius, materials=materials) for radius in np.linspace(0.18, 0.22, 64)]
    path = solver.zone_path(cells[0].lattice)
    yield lambda: solver.sweep_bands(cells, path, 8, tolerance=1e-4)


@case("checking: a gap map", GAP_MAP)
@case("checking: a custom cell of 4 rods", custom(2))
@case("checking: a custom cell of 196 rods", custom(14))
def checking(spec: dict) -> Work:
    yield lambda: sweeps.estimate(spec)


@case("reading: a small gap table")
def small_table() -> Work:
    with tempfile.TemporaryDirectory() as folder:
        sweeps.run(GAP_MAP, folder)
        yield lambda: sweeps.gap_table(sweeps.open_results(folder))


@case("reading: 256,000 statuses")
def statuses() -> Work:
    def stop(progress: object) -> None:
        raise InterruptedError

    crystal = {**RING, "mask": "all", "radius": {"start": 0.01, "stop": 0.05, "num": 4000}}
    with tempfile.TemporaryDirectory() as folder:
        with contextlib.suppress(InterruptedError):
            sweeps.run({**GAP_MAP, "crystal": crystal}, folder, workers=1, progress=stop)
        zarr.open_array(Path(folder, "status"))[:] = "done"
        yield lambda: sweeps.open_results(folder)["status"].values


@case("HTTP: a page of a gap map", clock=time.perf_counter)
def http_read() -> Work:
    with common.service(workers=1) as (url, _), Client(url) as client, httpx.Client(trust_env=False) as http:
        job = client.wait(client.submit(GAP_MAP))
        yield lambda: http.get(f"{url}/jobs/{job.id}/gap-map?sort=width", timeout=60).raise_for_status()


def answer(name: str) -> None:
    """Time the work once for each line of input. It is first done untimed, to compile and to fill caches."""
    prepared, clock = CASES[name]
    with prepared() as work:
        work()
        for _ in sys.stdin:
            start, count = clock(), 0
            while (seconds := clock() - start) < LEAST_SECONDS:
                work()
                count += 1
            print(seconds / count, flush=True)


if __name__ == "__main__":
    answer(sys.argv[1])
