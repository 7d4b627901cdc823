"""The table of speed targets, each a ratio to a peer that is timed in the same run.

Jobs go through `valleysweep run` on one worker. A cost is that of each further design, frequency or layout: the
difference between a small job and a large one, so that start-up is left out.
"""

import argparse
import json
import statistics
import subprocess
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import common
import numpy as np
from arrays import DISC, dense_seconds
from bands import peer_seconds
from rich.console import Console
from rich.table import Table

from valleysweep.service import Client
from valleysweep.solver import Array, PlaneWave, expand_masks, hexagonal, scatter, sweep_gaps

SCALES = {"start": 0.8, "stop": 1.2}
ONE_DESIGN = {"kind": "gaps", "crystal": {"family": "hexagonal", "mask": "DNDNDN"}, "bands": 4}
BLOCK = {**DISC, "model": "multipole", "order": 1, "array": {"size": [20, 10]}}

rows: list[tuple[str, ...]] = []


def report(work: str, cost: str, outcome: str, target: str, met: bool | None = None, peak: int = 0) -> None:
    rows.append(
        (
            work,
            cost,
            outcome,
            target + {True: ": met", False: ": MISSED", None: ""}[met],
            f"{peak / 1e6:,.0f} MB" * bool(peak),
        )
    )
    print(" | ".join(rows[-1]), flush=True)


def sweep(kind: str, scales: int, bands: int) -> dict:
    crystal = {"family": "hexagonal", "mask": "all", "radii": common.UNEQUAL_RADII}
    crystal["radius_scale"] = {**SCALES, "num": scales} if scales > 1 else 1
    return {"kind": kind, "crystal": crystal, "bands": bands} | ({"points": 100} if kind == "bands" else {})


def further(small: dict, large: dict, units: float, workers: int = 1) -> tuple[float, int]:
    """The seconds for each further unit, and the large job's peak in a worker."""
    first, second = common.run_command(small, workers), common.run_command(large, workers)
    return (second.seconds - first.seconds) / units, second.worker_bytes


def spectrum(spec: dict, count: int, **more: object) -> dict:
    return {**spec, "frequencies": (4.8304 + 1e-3 * np.arange(count)).tolist(), **more}


def bands_and_gaps(larger: bool) -> None:
    cell = hexagonal("DNDNDN", radii=common.UNEQUAL_RADII)
    for scales, count in [(30, 6), (300, 6), (1, 60)][: 3 if larger else 1]:
        cost, peak = further(sweep("bands", 1, count), sweep("bands", 1 + scales, count), 64 * scales * 100)
        ratio = peer_seconds(cell, count) / cost if count == 6 else None
        work, outcome = (
            f"{count} bands of a design at one κ, of {64 * scales:,}",
            f"{ratio:,.0f} × elements" if ratio else "",
        )
        report(work, f"{cost * 1e6:,.0f} µs", outcome, "1,000 ×" * (count == 6), ratio and ratio >= 1000, peak)
    peer = peer_seconds(cell, 4)
    for scales in (5, 50)[: 1 + larger]:
        cost, peak = further(sweep("gaps", 1, 4), sweep("gaps", 1 + scales, 4), 64 * scales)
        work = f"a design's gaps among 4 bands, of {64 * scales:,}"
        report(work, f"{cost * 1e3:.1f} ms", f"{peer / cost:.1f} × elements at one κ", "1 ×", peer >= cost, peak)
    if larger:
        small, large = (sweep("gaps", 1, 40) for _ in range(2))
        small["crystal"]["mask"], large["crystal"]["mask"] = "DNDNDN", "DNDN??"
        cost, peak = further(small, large, 3)
        report("a design's gaps among 40 bands", f"{cost:.1f} s", "", "", None, peak)


def solve_directly(scales: list[float]) -> float:
    """The solver on the same designs as a job's, a scale at a time."""
    start = time.perf_counter()
    for scale in scales:
        cell = hexagonal(radii=np.multiply(common.UNEQUAL_RADII, scale))
        sweep_gaps([cell.with_mask(mask) for mask in expand_masks("all", 6)], 4)
    return time.perf_counter() - start


def scaling() -> None:
    count, small = 18, sweep("gaps", 2, 4)
    one, two = (further(small, sweep("gaps", 2 + count, 4), 64 * count, workers)[0] for workers in (1, 2))
    scales = np.linspace(SCALES["start"], SCALES["stop"], count).tolist()
    solve_directly(scales[:1])
    direct = solve_directly(scales)
    with ProcessPoolExecutor(2) as pool:
        ceiling = direct / max(pool.map(solve_directly, [scales[::2], scales[1::2]]))
    outcome = f"{one / two:.2f} × one worker ({ceiling:.2f} × for bare processes)"
    report("a gap sweep on two workers", f"{two * 1e3:.1f} ms", outcome, "1.8 ×", one / two >= 1.8)
    extra = one * 64 * count / direct - 1
    report("Dask, Zarr and bookkeeping in it", "", f"{extra:+.0%} on the solver alone", "under 10%", extra < 0.1)


def arrays(larger: bool, peer_python: Path | None) -> None:
    dense = dense_seconds()
    first, peak = further(spectrum(DISC, 2), spectrum(DISC, 26), 24)
    report(
        "a frequency of the 2,053-cell disc",
        f"{first:.2f} s",
        f"{dense / first:,.0f} × dense LU",
        "500 ×",
        dense >= 500 * first,
        peak,
    )
    layouts = [{"interface": row} for row in (0, -8, 8, -4, 4)]
    five, peak = further(spectrum(DISC, 2, layouts=layouts), spectrum(DISC, 14, layouts=layouts), 12)
    share = (five - first) / 4 / first
    report(
        "a further layout of the disc",
        f"{(five - first) / 4:.2f} s",
        f"{share:.2f} of the first",
        "a third",
        share <= 1 / 3,
        peak,
    )
    if larger:
        wide = {**DISC, "array": {"radius": 23.65 * 10**0.5}}
        cost, peak = further(spectrum(wide, 1), spectrum(wide, 3), 2)
        report("a frequency of a disc of 20,300 cells", f"{cost:.1f} s", "", "", None, peak)
    cost, peak = further(spectrum(BLOCK, 2), spectrum(BLOCK, 202), 200)
    peer = acoustotreams_seconds(peer_python) if peer_python else None
    outcome = f"{peer / cost:,.0f} × acoustotreams" if peer else "no peer: pass --acoustotreams"
    report(
        "a frequency of 200 cells at order 1",
        f"{cost * 1e3:.0f} ms",
        outcome,
        "500 ×",
        peer and peer >= 500 * cost,
        peak,
    )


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
    report("start-up and exit of valleysweep run", f"{run.seconds:.1f} s", "", "", None, run.runner_bytes)


if __name__ == "__main__":
    parts = ["sweeps", "scaling", "arrays", "latency"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--usual", action="store_true", help="leave out the jobs of ten times the size")
    parser.add_argument("--acoustotreams", type=Path, metavar="PYTHON", help="a Python that has acoustotreams")
    options = parser.parse_args()
    common.run_command(ONE_DESIGN)  # Compiles, if need be.
    work = [
        lambda: bands_and_gaps(not options.usual),
        scaling,
        lambda: arrays(not options.usual, options.acoustotreams),
        latency,
    ]
    for part, measure in zip(parts, work, strict=True):
        if part in (options.only or parts):
            measure()
    table = Table("work", "cost", "against its peer", "target", "peak memory")
    for row in rows:
        table.add_row(*row)
    Console(width=150).print(table)
