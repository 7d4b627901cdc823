"""The speed targets for shapes, in CPU time on one core, beside finite elements of equal accuracy in the same run."""

import itertools
import statistics
import time

import common  # noqa: F401 - It keeps the libraries to one thread.
import numpy as np
from shape_elements import ShapeElements

from valleysweep.solver import Square, Triangle, bands, gaps, sweep_bands, sweep_gaps, triangular, zone_path

TOLERANCE, COUNT = 1e-4, 4
WAVEVECTORS = np.array([(1.3, 0.4), (3.6276, 2.0944)])


def prisms(degrees: float, side: float = 0.7):
    return triangular("N", shape=Triangle(side, angle_degrees=degrees))


def seconds(work) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def peer_seconds() -> float:
    """For one design and wavevector, on the quickest mesh that is within the tolerance. Meshing is not counted."""
    cell, found = prisms(20), []
    exact = [ShapeElements(cell, 7, 0.2, 5, middle=0).bands(point, COUNT) for point in WAVEVECTORS]
    for order, largest, layers in itertools.product((3, 4, 5), (0.3, 0.2, 0.13), (2, 3, 4)):
        elements = ShapeElements(cell, order, largest, layers, middle=0)
        error = np.abs([elements.bands(point, COUNT) for point in WAVEVECTORS] / np.array(exact) - 1).max()
        if error <= TOLERANCE:
            took = statistics.median(seconds(lambda own=elements: own.bands(WAVEVECTORS[0], COUNT)) for _ in range(5))
            found.append((took, order, error))
    took, order, error = min(found)
    print(f"finite elements of order {order} err by {error:.1e}, and take {took * 1e3:.1f} ms")
    return took


def main() -> None:
    gaps(triangular("N", shape=Square(0.3)), 2, tolerance=1e-2)  # This loads the kernels and the libraries.
    for tolerance in (TOLERANCE, 1e-5):
        first, again = (seconds(lambda own=tolerance: bands(prisms(0), "K", COUNT, tolerance=own)) for _ in range(2))
        print(f"preparing a triangle for a tolerance of {tolerance:g}: {first - again:.2f} s (target 1)")

    cells = [prisms(degrees) for degrees in np.linspace(0, 60, 31)]
    path = zone_path(cells[0].lattice, points=100)
    own = statistics.median(seconds(lambda: sweep_bands(cells, path, COUNT, tolerance=TOLERANCE)) for _ in range(3))
    own /= len(cells) * len(path.wavevectors)
    ratio = peer_seconds() / own
    print(f"{COUNT} bands, for each design and κ: {own * 1e6:.0f} µs, {ratio:.0f} times faster (target 200)")

    cells = [prisms(degrees, side) for degrees in np.linspace(0, 28, 8) for side in (0.55, 0.62, 0.7)]
    for count in (COUNT, 6):
        gaps(cells[-1], count, tolerance=TOLERANCE)
        took = seconds(lambda own=count: sweep_gaps(cells, own, tolerance=TOLERANCE)) / len(cells)
        print(f"proved gaps among {count} bands, for each design: {took:.3f} s (target 0.15)")


if __name__ == "__main__":
    main()
