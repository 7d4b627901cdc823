"""Three crystals in processor time on one core, beside finite elements of equal accuracy in the same run.

They are the paper's ring of thin rods, the tutorial's densely filled rods for 8 kHz, and rigid triangles.
"""

import itertools
import statistics
import time

import common  # noqa: F401 - It keeps the libraries to one thread.
import numpy as np
from shape_elements import ShapeElements

from valleysweep.solver import (
    Array,
    Square,
    Triangle,
    bands,
    gaps,
    guided_range,
    hexagonal,
    honeycomb,
    sweep_bands,
    sweep_gaps,
    transmittance,
    triangular,
    zone_path,
)

TOLERANCE, ROUGH, COUNT = 1e-4, 1e-3, 4
WAVEVECTORS = np.array([(1.3, 0.4), (3.6276, 2.0944)])


def prisms(degrees: float, side: float = 0.7):
    return triangular("N", shape=Triangle(side, angle_degrees=degrees))


# Each is a sweep that starts from the crystal itself, with a lattice constant of 1.
SWEEPS = {
    "the paper's ring": [hexagonal("DNDNDN", radius=radius) for radius in np.linspace(0.035, 0.045, 31)],
    "rods for 8 kHz": [honeycomb("N", radii=[radius, 0.3982]) for radius in np.linspace(0.1272, 0.1, 31)],
    "rigid triangles": [prisms(degrees) for degrees in np.linspace(0, 60, 31)],
}


def seconds(work, repeats: int = 1) -> float:
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return statistics.median(times)


def peer_seconds(cell) -> float:
    """For one design and wavevector, on the quickest mesh that is within the tolerance. Meshing is not counted."""
    exact, found = [ShapeElements(cell, 7, 0.2, 5, middle=0).bands(point, COUNT) for point in WAVEVECTORS], []
    for order, largest, layers in itertools.product((3, 4, 5), (0.3, 0.2, 0.13), (2, 3, 4) if cell.shapes else (0,)):
        elements = ShapeElements(cell, order, largest, layers, middle=0)
        error = np.abs([elements.bands(point, COUNT) for point in WAVEVECTORS] / np.array(exact) - 1).max()
        if error <= TOLERANCE:
            found.append(seconds(lambda own=elements: own.bands(WAVEVECTORS[0], COUNT), 5))
    return min(found)


def report(cells: list) -> None:
    cell, path = cells[0], zone_path(cells[0].lattice, points=100)
    own = seconds(lambda: sweep_bands(cells, path, COUNT, tolerance=TOLERANCE), 3) / len(cells) / len(path.wavevectors)
    peer = peer_seconds(cells[10])
    print(f"  {COUNT} bands, for each design and κ: {own * 1e6:.0f} µs; finite elements {peer * 1e3:.1f} ms", end="")
    print(f", which is {peer / own:.0f} times as long")
    took = seconds(lambda: sweep_gaps(cells, COUNT, tolerance=TOLERANCE)) / len(cells)
    print(f"  proved gaps, for each design: {took * 1e3:.0f} ms")
    known = gaps(cell, 2, tolerance=ROUGH)
    print(f"  a guided range: {seconds(lambda: guided_range(cell, gap=1, gaps=known, tolerance=ROUGH), 3):.2f} s")
    bend = Array.picture(cell, ["A" * 18 + "B" * 10] * 18 + ["B" * 28] * 10)
    took = seconds(lambda: transmittance(bend, known[1].middle, tolerance=ROUGH), 3)
    print(f"  the transmittance of a bend in 28 × 28 cells: {took:.2f} s", flush=True)


def main() -> None:
    gaps(triangular("N", shape=Square(0.3)), 2, tolerance=1e-2)  # This loads the kernels and the libraries.
    for tolerance in (TOLERANCE, 1e-5):
        first, again = (seconds(lambda own=tolerance: bands(prisms(0), "K", COUNT, tolerance=own)) for _ in range(2))
        print(f"preparing a triangle for a tolerance of {tolerance:g}: {first - again:.2f} s (target 1)")
    print("the targets for triangles are 200 times for bands, and 150 ms for gaps")
    for name, cells in SWEEPS.items():
        print(name)
        report(cells)


if __name__ == "__main__":
    main()
