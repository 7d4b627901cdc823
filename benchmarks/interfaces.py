"""The cost of a guided range beside one phase of a ribbon by finite elements, on one core; and of harder cases."""

import statistics
import time
from collections.abc import Callable

import common  # noqa: F401
from topology import ribbon_peer

from valleysweep.solver import (
    Dielectric,
    Materials,
    complex_bands,
    gaps,
    guided_range,
    hexagonal,
    honeycomb,
    interface,
    square,
    triangular,
)

ROUNDS = 5


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    start = time.process_time()
    for _ in range(repeats):
        work()
    return (time.process_time() - start) / repeats


def beside_elements() -> None:
    cell = hexagonal("DNDNDN")
    known = gaps(cell)
    works = {
        "with its gaps known": lambda: guided_range(cell, gap=1, gaps=known),
        "with the search for its gap": lambda: guided_range(cell, gap=1),
    }
    works["with the search for its gap"]()  # So that no round pays for loading kernels.
    peer, peers, costs = ribbon_peer(cells=8)[0], [], {name: [] for name in works}
    for _ in range(ROUNDS):
        peers.append(seconds(peer))
        for name, work in works.items():
            costs[name].append(seconds(work, 5))
    print(f"one phase of a ribbon of 16 rows by finite elements: {statistics.median(peers):.2f} s")
    for name, own in costs.items():
        ratio = statistics.median(cost / other for cost, other in zip(own, peers, strict=True))
        print(f"the guided range {name}: {statistics.median(own) * 1e3:.0f} ms, {ratio:.2f} of it")


def others() -> None:
    holes = Materials({"A": Dielectric(1)}, wave="te", host=Dielectric(12))
    for name, work in {
        "DNDNDN at 49 phases": lambda: interface(hexagonal("DNDNDN"), gap=1),
        "DDND, guided range": lambda: guided_range(square("DDND"), gap=4),
        "air holes of two radii, guided range": lambda: guided_range(
            honeycomb(radii=[0.25, 0.12], materials=holes), gap=1
        ),
        "rigid rods for 8 kHz, guided range at a tolerance of 1e-3": lambda: guided_range(
            honeycomb("NN", lattice_constant=19.294, radii=[2.455, 7.683]), gap=1, tolerance=1e-3
        ),
        "a gap of 0.017 %, guided range": lambda: guided_range(hexagonal("D", radii=[0.03, 0.0301] * 3), gap=1),
        "a missing row of holes at 49 phases": lambda: interface(
            triangular(radius=0.3, materials=holes), "A", between=["V"], gap=1
        ),
        "complex bands of DNDNDN at 200 frequencies": lambda: complex_bands(
            hexagonal("DNDNDN"), [3 + step / 50 for step in range(200)]
        ),
    }.items():
        print(f"{name}: {min(seconds(work) for _ in range(2)):.2f} s")


if __name__ == "__main__":
    beside_elements()
    others()
