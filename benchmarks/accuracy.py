"""How far the solver's own judgements can be trusted, on seeded random cells.

orders  The true error of the chosen order, against a far higher one, over the tolerance.
gaps    Gaps against a dense grid whose best points are polished by finer and finer grids.
"""

import argparse

import common  # noqa: F401 - It keeps the libraries to one thread.
import numpy as np

from valleysweep.solver import Cell, Lattice, OverlapError, bands, gaps, hexagonal, honeycomb, kagome, square

TOLERANCE = 1e-5
DENSE_GRID, ZOOMS = 54, 11


def random_cell(rng: np.random.Generator) -> Cell:
    """Half are the named families with unequal radii, which are rich in narrow gaps; half are arbitrary."""
    while True:
        try:
            if rng.random() < 0.5:
                family = (hexagonal, hexagonal, square, honeycomb, kagome)[rng.integers(5)]
                radii = np.array(family().radii) * rng.uniform(0.5, 2.4)
                cell = family(radii=radii * (1 + rng.choice([0, 0.02, 0.3]) * rng.uniform(-1, 1, len(radii))))
            else:
                lattice = Lattice((1, 0), (rng.uniform(-0.5, 0.5), rng.uniform(0.7, 1.6)))
                count = rng.integers(1, 6)
                cell = Cell(lattice, rng.random((count, 2)), rng.uniform(0.02, 0.45 / np.sqrt(count), count))
        except OverlapError:
            continue
        return cell.with_mask("".join(rng.choice(["D", "N"], len(cell.radii), p=[0.6, 0.4])))


def zone_grid(cell: Cell, side: int) -> np.ndarray:
    steps = np.mgrid[: side // 2 + 1, :side].reshape(2, -1).T / side
    return steps @ cell.lattice.reciprocal.reduced.vectors


def check_orders(designs: int, rng: np.random.Generator) -> None:
    ratios, warned = [], 0
    for _ in range(designs):
        cell, count = random_cell(rng), int(rng.integers(1, 9))
        wavevectors = zone_grid(cell, 12)
        found = bands(cell, wavevectors, count, tolerance=TOLERANCE)
        if found.accuracy.warning:
            warned += 1
            continue
        exact = bands(cell, wavevectors, count, order=min(found.accuracy.order * 3 // 2 + 3, 40), tolerance=1e-8).omega
        error = (np.abs(found.omega - exact) / np.maximum(exact, 1e-9)).max()
        ratios.append((error / TOLERANCE, error / found.accuracy.error_estimate))
    for name, column in zip(("tolerance", "estimate"), np.transpose(ratios), strict=True):
        middle, high, worst = np.percentile(column, [50, 99, 100])
        print(f"true error / {name}: median {middle:.2f}, 99th percentile {high:.2f}, worst {worst:.2f}")
    print(f"{designs} designs, of which {warned} warned that they did not converge")


def dense_extreme(cell: Cell, order: int, wavevectors: np.ndarray, values: np.ndarray, band: int, sign: int) -> float:
    """The greatest of sign·Ω, by ever finer grids round the best points that lie well apart."""
    step = np.linalg.norm(wavevectors[1] - wavevectors[0])
    starts: list[np.ndarray] = []
    for place in np.argsort(-sign * values)[:200]:
        if len(starts) < 3 and all(np.linalg.norm(wavevectors[place] - start) > 5 * step for start in starts):
            starts.append(wavevectors[place])
    centres, patch = np.array(starts), np.mgrid[-1:1:5j, -1:1:5j].reshape(2, -1).T
    for level in range(ZOOMS):
        points = centres[:, None] + 1.5 * step * 0.45**level * patch
        heights = sign * bands(cell, points.reshape(-1, 2), band + 1, order=order).omega[:, band].reshape(
            len(points), -1
        )
        centres = points[np.arange(len(points)), heights.argmax(axis=1)]
        centres = centres[heights.max(axis=1) > heights.max() - step * 0.45**level]  # No band is steeper than 1.
    return sign * heights.max()


def check_gaps(designs: int, rng: np.random.Generator) -> None:
    states, disagreements = [], 0
    for _ in range(designs):
        cell = random_cell(rng)
        found = gaps(cell, 5, tolerance=TOLERANCE)
        wavevectors = zone_grid(cell, DENSE_GRID)
        omega = bands(cell, wavevectors, 5, order=found.accuracy.order).omega
        for gap in found:
            states.append(gap.state)
            below, above = omega[:, gap.number - 1], omega[:, gap.number]
            lower, upper = below.max(), above.min()
            if lower < upper:
                lower = dense_extreme(cell, found.accuracy.order, wavevectors, below, gap.number - 1, 1)
                upper = dense_extreme(cell, found.accuracy.order, wavevectors, above, gap.number, -1)
            # The dense search stops a little short on a cone, so it may leave a closed gap open by a few tolerances.
            slack = TOLERANCE * upper
            if gap.state == "open":
                agrees = -slack < gap.lower - lower < 5 * slack and -slack < upper - gap.upper < 5 * slack
            else:
                agrees = upper - lower < 10 * slack and (gap.state == "overlapping" or lower - upper < 2 * slack)
            if not agrees:
                disagreements += 1
                print(f"disagreement: {cell}\n  {gap}\n  dense search: {lower:.7f} to {upper:.7f}", flush=True)
    tally = ", ".join(f"{states.count(state)} {state}" for state in sorted(set(states)))
    print(f"{designs} designs, {len(states)} gaps ({tally}): {disagreements} disagreements")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=["orders", "gaps"])
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    {"orders": check_orders, "gaps": check_gaps}[arguments.check](
        arguments.designs, np.random.default_rng(arguments.seed)
    )
