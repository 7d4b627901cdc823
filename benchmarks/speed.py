"""The table of speed targets, each a ratio to a peer that is timed in the same run.

Jobs go through `valleysweep run` on one worker. A cost is that of each further design, frequency or layout: the
difference between a small job and a large one, so that start-up is left out. A shared machine's speed drifts, so at
the usual size a job and its peer take turns for several rounds, and the median ratio is given with the range. The
environment variable ROUNDS sets their number, which is 3 by default.
"""

import argparse
import json
import multiprocessing
import os
import statistics
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common
import numpy as np
import psutil
from arrays import DISC, dense_seconds
from bands import peer_clock
from rich.console import Console
from rich.table import Table

from valleysweep.service import Client
from valleysweep.solver import Array, PlaneWave, compile_kernels, expand_masks, hexagonal, scatter, sweep_gaps
from valleysweep.sweeps._job import CheckedJob
from valleysweep.sweeps._plan.plan import Plan
from valleysweep.sweeps._running.child import WORKER_VARIABLES
from valleysweep.sweeps._running.cluster import Cluster
from valleysweep.sweeps._running.runner import finish
from valleysweep.sweeps._store.local import DurableStore
from valleysweep.sweeps._store.writer import Writer

SCALES = {"start": 0.8, "stop": 1.2}
ONE_DESIGN = {"kind": "gaps", "crystal": {"family": "hexagonal", "mask": "DNDNDN"}, "bands": 4}
BLOCK = {**DISC, "model": "multipole", "order": 1, "array": {"size": [20, 10]}}

ROUNDS = int(os.environ.get("ROUNDS", "3"))

rows: list[tuple[str, ...]] = []


def report(work: str, cost: str, outcome: str = "", target: str = "", met: bool = True, peak: int = 0) -> None:
    verdict = target and f"{target}: {'met' if met else 'MISSED'}"
    rows.append((work, cost, outcome, verdict, f"{peak / 1e6:,.0f} MB" if peak else ""))
    print(" | ".join(rows[-1]), flush=True)


def spread(ratios: np.ndarray, style: str) -> str:
    extremes = f" ({ratios.min():{style}} to {ratios.max():{style}})" if len(ratios) > 1 else ""
    return f"{np.median(ratios):{style}}{extremes}"


def in_rounds(measure: Callable[[], tuple], rounds: int = ROUNDS) -> np.ndarray:
    """A row for each thing measured, and a column for each round."""
    return np.transpose([measure() for _ in range(rounds)])


def sweep(kind: str, scales: int, bands: int, mask: str = "all") -> dict:
    crystal = {"family": "hexagonal", "mask": mask, "radii": common.UNEQUAL_RADII}
    crystal["radius_scale"] = {**SCALES, "num": scales} if scales > 1 else 1
    return {"kind": kind, "crystal": crystal, "bands": bands} | ({"points": 100} if kind == "bands" else {})


def further(small: dict, large: dict, units: float, workers: int = 1) -> tuple[float, int]:
    """The seconds for each further unit, and the large job's peak in a worker."""
    first, second = common.run_command(small, workers), common.run_command(large, workers)
    return (second.seconds - first.seconds) / units, second.worker_bytes


def spectrum(spec: dict, count: int, **more: object) -> dict:
    return {**spec, "frequencies": (4.8304 + 1e-3 * np.arange(count)).tolist(), **more}


def beside_elements(kind: str, bands: int, scales: int, clock: Callable[[], float], rounds: int) -> None:
    units, work, target = {
        "bands": (6400 * scales, f"{bands} bands of a design at one κ", 1000),
        "gaps": (64 * scales, f"a design's gaps among {bands} bands", 1),
    }[kind]
    small, large = sweep(kind, 1, bands), sweep(kind, 1 + scales, bands)
    before, cost, peak, after = in_rounds(lambda: (clock(), *further(small, large, units), clock()), rounds)
    peer = (before + after) / 2
    outcome = f"{spread(peer / cost, ',.0f' if target > 1 else '.1f')} × elements ({np.median(peer) * 1e3:.0f} ms)"
    met = np.median(peer / cost) >= target
    report(f"{work}, of {64 * scales:,}", f"{np.median(cost) * 1e3:.3g} ms", outcome, f"{target:,} ×", met, peak.max())


def bands_and_gaps(larger: bool) -> None:
    cell = hexagonal("DNDNDN", radii=common.UNEQUAL_RADII)
    for kind, bands, scales in [("bands", 6, 40), ("gaps", 4, 6)]:
        clock = peer_clock(cell, bands)
        beside_elements(kind, bands, scales, clock, ROUNDS)
        if larger:
            beside_elements(kind, bands, 10 * scales, clock, 1)
    if larger:
        cost, peak = further(sweep("bands", 1, 60, "DNDN??"), sweep("bands", 1, 60), 60 * 100)
        report("60 bands of a design at one κ", f"{cost * 1e3:.3g} ms", peak=peak)
        cost, peak = further(sweep("gaps", 1, 40, "DNDNDN"), sweep("gaps", 1, 40, "DNDN??"), 3)
        report("a design's gaps among 40 bands", f"{cost:.1f} s", peak=peak)


def solve_directly(scales: np.ndarray, clock: Callable[[], float] = time.perf_counter) -> float:
    """The solver on the same designs as a job's, all 64 masks of a scale at a time."""
    compile_kernels()
    start = clock()
    for scale in scales:
        cell = hexagonal(radii=np.multiply(common.UNEQUAL_RADII, scale))
        sweep_gaps([cell.with_mask(mask) for mask in expand_masks("all", 6)], 4)
    return clock() - start


def processor_seconds(spec: dict, cluster: Cluster) -> tuple[float, float]:
    """What a job takes of a local cluster's one worker, and of this process, which is its runner and its scheduler."""
    (worker,) = map(psutil.Process, cluster.client.run(os.getpid).values())
    plan = Plan(CheckedJob.accepted(spec))
    with tempfile.TemporaryDirectory() as folder:
        writer = Writer(DurableStore(Path(folder)), plan)
        before = sum(worker.cpu_times()[:2]), time.process_time()
        finish(plan, writer, cluster, lambda _: None, threading.Event())
        return sum(worker.cpu_times()[:2]) - before[0], time.process_time() - before[1]


def overhead() -> None:
    """In processor time. Local workers have a low priority, so by the clock any other load would count as overhead.

    On a shared machine even the solver's processor time varies by a third, so the best of many short rounds is used.
    """
    scales = np.linspace(SCALES["start"], SCALES["stop"], 5)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool, Cluster(1) as cluster:

        def measure() -> tuple:
            direct = pool.submit(solve_directly, scales, time.process_time).result()
            return direct, *processor_seconds(sweep("gaps", len(scales), 4), cluster)

        direct, worker, runner = in_rounds(measure, 3 * ROUNDS).min(axis=1)
    outcome = f"{worker / direct - 1:+.0%} on the solver alone; the runner and the scheduler add {runner / direct:.0%}"
    cost = f"{worker / (64 * len(scales)) * 1e3:.3g} ms"
    report("a gap sweep's processor time on one worker", cost, outcome, "under 10%", worker / direct < 1.1)


def scaling() -> None:
    scales = np.linspace(SCALES["start"], SCALES["stop"], 16)
    small, large = sweep("gaps", 2, 4), sweep("gaps", len(scales), 4)  # The two ends, and all.
    between, designs = scales[1:-1], 64 * (len(scales) - 2)
    os.environ.update(WORKER_VARIABLES)  # The solver alone is given the same allocator as a worker.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:

        def measure() -> tuple:
            direct = pool.submit(solve_directly, between).result() / designs
            one, two = (further(small, large, designs, workers) for workers in (1, 2))
            return direct, *one, *two, sum(pool.map(solve_directly, [between[::2], between[1::2]])) / 2 / designs

        direct, one, _, two, peak_of_two, pair = in_rounds(measure)
    outcome = f"{spread(one / two, '.2f')} × one worker; bare processes reach {spread(direct / pair, '.2f')}"
    met = np.median(one / two) >= 1.8
    report("a gap sweep on two workers", f"{np.median(two) * 1e3:.3g} ms", outcome, "1.8 ×", met, peak_of_two.max())
    overhead()


def disc(larger: bool) -> None:
    layouts = [{"interface": row} for row in (0, -8, 8, -4, 4)]
    dense, first, peak, five, peak_of_five = in_rounds(
        lambda: (
            dense_seconds(),
            *further(spectrum(DISC, 2), spectrum(DISC, 18), 16),
            *further(spectrum(DISC, 2, layouts=layouts), spectrum(DISC, 12, layouts=layouts), 10),
        )
    )
    outcome, met = f"{spread(dense / first, ',.0f')} × dense LU", np.median(dense / first) >= 500
    report("a frequency of the 2,053-cell disc", f"{np.median(first):.2f} s", outcome, "500 ×", met, peak.max())
    layout = (five - first) / 4
    outcome, met = f"{spread(layout / first, '.2f')} of the first", np.median(layout / first) <= 1 / 3
    report("a further layout of the disc", f"{np.median(layout):.2f} s", outcome, "a third", met, peak_of_five.max())
    if larger:
        wide = {**DISC, "array": {"radius": 23.65 * 10**0.5}}
        cost, peak = further(spectrum(wide, 1), spectrum(wide, 3), 2)
        report("a frequency of a disc of 20,300 cells", f"{cost:.1f} s", peak=peak)


def block(larger: bool, peer_python: Path | None) -> None:
    cost, peak = further(spectrum(BLOCK, 2), spectrum(BLOCK, 202), 200)
    verdict = ("no peer: pass --acoustotreams",)
    if peer_python:
        ratio = acoustotreams_seconds(peer_python) / cost
        verdict = f"{ratio:,.0f} × acoustotreams", "500 ×", ratio >= 500
    report("a frequency of 200 cells at order 1", f"{cost * 1e3:.0f} ms", *verdict, peak=peak)
    if larger:
        wide = {**BLOCK, "array": {"size": [63, 32]}}
        cost, peak = further(spectrum(wide, 2), spectrum(wide, 12), 10)
        report("a frequency of 2,016 cells at order 1", f"{cost:.2f} s", peak=peak)


def acoustotreams_seconds(python: Path) -> float:
    array = Array.block(hexagonal("DNDNDN"), 20, 10).with_interface()
    given = {
        "omega": 4.8304,
        "radius": 0.03,
        "centres": array.centres.tolist(),
        "neumann": array.neumann.ravel().tolist(),
    }
    words = [python, Path(__file__).with_name("acoustotreams_peer.py")]
    found = json.loads(
        subprocess.run(words, input=json.dumps(given), stdout=subprocess.PIPE, text=True, check=True).stdout
    )
    own = scatter(array, 4.8304, PlaneWave(180), order=1).coefficients.ravel()
    apart = np.abs(own - found["real"] - 1j * np.array(found["imag"])).max()
    print(f"acoustotreams: {found['seconds']:.0f} s; its coefficients differ from ours by {apart:.0e}")
    return found["seconds"]


def latency() -> None:
    seconds = common.fastest(lambda: subprocess.run([common.VALLEYSWEEP, "--help"], capture_output=True, check=True), 7)
    report("valleysweep --help", f"{seconds:.2f} s", "", "0.5 s", seconds < 0.5)
    with common.service(workers=1) as (url, _), Client(url) as client:
        times = [common.fastest(lambda: client.wait(client.submit(ONE_DESIGN)), 1) for _ in range(7)]
    outcome = f"the first after a start: {times[0]:.2f} s"
    report(
        "one design on a running service",
        f"{statistics.median(times):.2f} s",
        outcome,
        "1 s",
        statistics.median(times) < 1,
    )
    run = common.run_command(ONE_DESIGN)
    report("start-up and exit of valleysweep run, with Dask", f"{run.seconds:.1f} s", peak=run.runner_bytes)


if __name__ == "__main__":
    parts = ["sweeps", "scaling", "disc", "block", "latency"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--usual", action="store_true", help="leave out the jobs of ten times the size")
    parser.add_argument("--acoustotreams", type=Path, metavar="PYTHON", help="a Python that has acoustotreams")
    options = parser.parse_args()
    common.run_command(ONE_DESIGN)  # Compiles, if need be.
    work = [
        lambda: bands_and_gaps(not options.usual),
        scaling,
        lambda: disc(not options.usual),
        lambda: block(not options.usual, options.acoustotreams),
        latency,
    ]
    for part, measure in zip(parts, work, strict=True):
        if part in (options.only or parts):
            measure()
    table = Table("work", "cost", "against its peer", "target", "peak memory")
    for row in rows:
        table.add_row(*row)
    Console(width=150).print(table)
