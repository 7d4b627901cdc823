"""Bands beside finite elements of equal accuracy; the demo; and the runner's memory as a job grows."""

import statistics
from collections.abc import Callable

import common
import numpy as np
import yaml
from finite_elements import of_equal_accuracy

from valleysweep.solver import Cell, bands, expand_masks, hexagonal, sweep_bands, zone_path

WAVEVECTOR = np.array([1.3, 0.4])
# Some six seconds: a shared machine's speed can swing twofold from one second to the next.
PEER_REPEATS = 75


def peer_clock(cell: Cell, count: int) -> Callable[[], float]:
    """Times one κ, on the coarsest mesh that errs no more there than the default tolerance does along the path."""
    path = zone_path(cell.lattice, points=30)
    error = np.abs(bands(cell, path, count).omega / bands(cell, path, count, tolerance=1e-9).omega - 1).max()
    exact = bands(cell, WAVEVECTOR, count, tolerance=1e-9).omega[0]
    elements, peer_error = of_equal_accuracy(cell, WAVEVECTOR, exact, error)
    print(f"{count} bands: the finite elements err by {peer_error:.1e}, and the solver by {error:.1e}")
    return lambda: statistics.median(common.timings(lambda: elements.bands(WAVEVECTOR, count), PEER_REPEATS))


def main() -> None:
    cells = [hexagonal(mask) for mask in expand_masks("all", 6)]
    path = zone_path(cells[0].lattice, points=100)
    peer = peer_clock(hexagonal("DNDNDN"), 6)()
    own = statistics.median(common.timings(lambda: sweep_bands(cells, path), 5)) / (len(cells) * 100)
    print(
        f"a sweep of 64 masks, for each design and κ: {own * 1e6:.0f} µs, {peer / own:,.0f} times faster (target 150)"
    )

    demo = common.run_command(yaml.safe_load((common.EXAMPLES / "gap-map.yaml").read_text()), workers=2, figures=True)
    print(f"the demo on two workers, from start to saved figures: {demo.seconds:.1f} s (target 60)")

    for designs in (1000, 10_000):
        crystal = {
            "family": "hexagonal",
            "mask": "D?D?D?",
            "radius": {"start": 0.02, "stop": 0.03, "num": designs // 8},
        }
        run = common.run_command({"kind": "bands", "crystal": crystal, "points": 200}, workers=2)
        stored = designs * 200 * 8 * 8 / 1e6
        print(f"{designs:,} designs, {stored:.0f} MB of results: the runner peaks at {run.runner_bytes / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
