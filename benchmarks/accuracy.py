"""How far the solver's own judgements can be trusted, on seeded random cells.

orders    The true error of the chosen order, against a far higher one, over the tolerance.
shapes    The true error of cells with shapes, up to the limit of crowding, against finite elements (NGSolve).
gaps      Gaps of cells of any materials, against a dense grid whose peaks are polished by SciPy's simplex.
proofs    The share of each gap that is proved. Half of the cells are almost symmetric, with features finer than any
          grid.
"""

import argparse
import itertools

import common  # noqa: F401 - It keeps the libraries to one thread.
import numpy as np
from scipy import ndimage, optimize

from valleysweep.solver import (
    Cell,
    Circle,
    Dielectric,
    Ellipse,
    Gap,
    Hexagon,
    Lattice,
    Materials,
    OverlapError,
    Polygon,
    Rectangle,
    Robin,
    SplitRing,
    Square,
    Triangle,
    bands,
    gaps,
    hexagonal,
    honeycomb,
    kagome,
    square,
)
from valleysweep.solver._bloch.order import grouped
from valleysweep.solver._model import Model

TOLERANCE = 1e-5
BANDS, DENSE_GRID, PEAKS = 5, 60, 6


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


def almost_symmetric_cell(rng: np.random.Generator) -> Cell:
    family = (hexagonal, hexagonal, hexagonal, square, honeycomb, kagome)[rng.integers(6)]
    radii = np.array(family().radii) * rng.uniform(0.6, 1.5 if family is square else 2.1)
    period = rng.choice([each for each in (1, 2, 3, 4, 6) if len(radii) % each == 0])
    mask = "".join(rng.choice(["D", "N"], period, p=[0.65, 0.35])) * (len(radii) // period)
    return family(mask, radii=radii * (1 + 10 ** rng.uniform(-3.5, -1) * rng.uniform(-1, 1, len(radii))))


def cell_of_materials(rng: np.random.Generator) -> Cell:
    """Faster and slower than the host, among walls of every kind."""
    cell, wave = random_cell(rng), rng.choice(["tm", "te"])
    letters = {"A": Dielectric(rng.uniform(1, 3)), "B": Dielectric(rng.uniform(6, 30)), "R": Robin(rng.uniform(0, 30))}
    materials = Materials(letters, wave=wave, host=Dielectric(rng.choice([1.0, 12.0])))
    mask = "".join(rng.choice(list("AABBRDN"), len(cell.radii)))
    return Cell(cell.lattice, cell.positions, cell.radii, mask, materials=materials)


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


FORMS = [
    Triangle(1),
    Triangle(1, corner_radius=0.08),
    Square(1),
    Hexagon(1),
    Rectangle(1, 0.3),
    Ellipse(1, 0.4),
    SplitRing(1, 0.2, 0.25),
    Polygon([(-0.5, -0.4), (0.6, -0.4), (0.6, -0.1), (-0.2, -0.1), (-0.2, 0.5), (-0.5, 0.5)]),
]
SHAPE_MATERIALS = {
    "N": None,
    "D": None,
    "H": Materials({"H": Dielectric(1)}, wave="te", host=Dielectric(11.7)),
    "R": Materials({"R": Dielectric(9)}, wave="tm"),
    "W": Materials({"W": Robin(6)}),
}


def cell_of_shapes(rng: np.random.Generator, form, letter: str) -> Cell:
    """One or two inclusions at any angles. Half of the cells are within 5 % of the largest size that is allowed."""
    oblique = Lattice((1, 0), (rng.uniform(-0.5, 0.5), rng.uniform(0.85, 1.3)))
    lattice = (Lattice.hexagonal(), Lattice.square(), oblique)[rng.integers(3)]
    second = rng.choice([None, form, Circle(1)], p=[0.5, 0.4, 0.1])
    positions = [(0, 0)] + [(0.5 + rng.uniform(-0.17, 0.17, 2)) @ lattice.reduced.vectors] * (second is not None)
    degrees = rng.choice([0, 30, 45, 180, *rng.uniform(0, 360, 6)], 2).tolist()
    shapes = [
        each.scaled(size / each.bounding_radius)
        for each, size in zip((form, second), (1, rng.uniform(0.4, 1)), strict=True)
        if each
    ]

    def sized(factor: float) -> Cell:
        placed = [each.scaled(factor).turned(angle) for each, angle in zip(shapes, degrees, strict=False)]
        return Cell(lattice, positions, mask=letter, materials=SHAPE_MATERIALS[letter], shapes=placed)

    allowed, refused = 0.01, 0.6
    for _ in range(12):
        try:
            sized(middle := (allowed + refused) / 2)
            allowed = middle
        except OverlapError:
            refused = middle
    return sized(allowed * rng.uniform(rng.choice([0.5, 0.95]), 1))


def reference_bands(cell: Cell, wavevectors: np.ndarray, count: int, rng: np.random.Generator):
    """The bands and their error. A mesh is sometimes faulty, so two that cut the crystal differently must agree."""
    from shape_elements import ShapeElements

    size = min(0.22, max(3 * cell.clearance, 0.07))
    for allowed in 3e-4 * 1.2 ** np.arange(40):
        first, second = rng.uniform(-0.3, 0.3, (2, 2)) @ [1, 1j]
        coarse, fine = ShapeElements(cell, 6, size, 4, first), ShapeElements(cell, 8, size, 6, second)
        if coarse.is_whole and fine.is_whole:
            exact = np.array([fine.bands(wavevector, count) for wavevector in wavevectors])
            if (apart := np.abs(coarse.bands(wavevectors[1], count) / exact[1] - 1).max()) < allowed:
                return exact, apart / 3
    raise RuntimeError(f"finite elements give no reference for {cell!r}")


def shape_cases(designs: int, rng: np.random.Generator):
    """Yield a cell, two wavevectors, the reference bands and their own error. Cells of one model come together."""
    kinds = list(itertools.product(FORMS, SHAPE_MATERIALS))
    for design in range(designs):
        cell, count = cell_of_shapes(rng, *kinds[design * len(kinds) // designs]), int(rng.integers(2, 7))
        wavevectors = np.array([rng.random(2), (0.5, rng.choice([0, 0.5]))]) @ cell.lattice.reciprocal.vectors
        yield cell, wavevectors, *reference_bands(cell, wavevectors, count, rng)


def check_shapes(designs: int, rng: np.random.Generator) -> None:
    found = {1e-3: [], 1e-4: []}
    for cell, wavevectors, exact, doubt in shape_cases(designs, rng):
        for tolerance, rows in found.items():
            solved = bands(cell, wavevectors, exact.shape[1], tolerance=tolerance)
            error, accuracy = np.abs(solved.omega / exact - 1).max(), solved.accuracy
            rows.append((error, accuracy.error_estimate, bool(accuracy.warning)))
            if error > accuracy.error_estimate + doubt:
                print(f"the error is {error:.1e} (± {doubt:.0e}), beyond its estimate ({accuracy}):\n  {cell!r}")
    for tolerance, rows in found.items():
        error, estimate, warned = np.transpose(rows)
        middle, high, worst = np.percentile(error / estimate, [50, 99, 100])
        print(f"at a tolerance of {tolerance:g}:")
        print(f"  true error / estimate: median {middle:.2f}, 99th percentile {high:.2f}, worst {worst:.2f}")
        print(
            f"  {warned.sum():.0f} of {designs} warned; the worst of the others errs by {error[warned == 0].max():.1e}"
        )


class DenseSearch:
    """One cell's bands on a dense grid, and their extremes. It shares only the band solver with `gaps`."""

    def __init__(self, cell: Cell, order: int) -> None:
        self._points = zone_grid(cell, DENSE_GRID).reshape(-1, DENSE_GRID, 2)
        self._step = np.hypot(*cell.lattice.reciprocal.reduced.vectors.T).max() / DENSE_GRID
        self.omega = bands(cell, self._points.reshape(-1, 2), BANDS, order=order).omega.reshape(-1, DENSE_GRID, BANDS)
        self._spectrum = next(grouped([cell], BANDS, Model(order=order, tolerance=TOLERANCE / 100))).spectrum
        self._reach = self._step * self._spectrum.batch.top_speed[0]

    def band_at(self, wavevector, band: int, near: np.ndarray) -> float:
        length = self._spectrum.batch.frame.length
        guess = near[None, None, : band + 1] * length
        return self._spectrum.solve_all(np.array([wavevector]) * length, guess, 0.01).omega[0, 0, band] / length

    def extreme(self, band: int, sign: int) -> float:
        """The Ω at which sign·Ω is greatest. Peaks more than a step's rise below the best cannot win."""
        heights = sign * self.omega[..., band]
        peaks = heights == ndimage.maximum_filter(heights, 3, mode=("nearest", "wrap"))
        rivals = sorted(map(tuple, np.argwhere(peaks & (heights > heights.max() - self._reach))), key=heights.item)
        return sign * max(self._polished(band, sign, place) for place in rivals[-PEAKS:])

    def _polished(self, band: int, sign: int, place: tuple) -> float:
        point, near = self._points[place], self.omega[place]
        for size in (self._step, self._step / 10):  # A simplex can collapse on a ridge, so it starts afresh once.
            simplex = point + size * np.array([(0, 0), (0.9, 0.3), (-0.3, 0.9)])
            options = {"initial_simplex": simplex, "xatol": size / 100, "fatol": TOLERANCE / 10, "maxfev": 600}
            found = optimize.minimize(
                lambda at: -sign * self.band_at(at, band, near), point, method="Nelder-Mead", options=options
            )
            point = found.x
        return -found.fun


def shortfall(gap: Gap, lower: float, upper: float) -> float:
    """How far a gap is from these edges, in tolerances. It is positive if it leaves more room between the bands."""
    slack = TOLERANCE * upper
    if gap.state == "open":
        return max((lower - gap.lower) / slack, (gap.upper - upper) / slack, key=abs)
    overlap = (lower - upper) / slack  # Bands within one tolerance of each other touch.
    return overlap - np.clip(overlap, *((-1, 1) if gap.state == "touching" else (1, np.inf)))


def check_gaps(designs: int, rng: np.random.Generator) -> None:
    compared = []
    for design in range(designs):
        cell = (random_cell, cell_of_materials)[design % 2](rng)
        found = gaps(cell, BANDS, tolerance=TOLERANCE)
        dense = DenseSearch(cell, found.accuracy.order)
        for gap in found:
            lower, upper = dense.omega[..., gap.number - 1].max(), dense.omega[..., gap.number].min()
            if gap.state != "overlapping" or lower < upper:
                lower, upper = dense.extreme(gap.number - 1, 1), dense.extreme(gap.number, -1)
            compared.append((gap.state, difference := shortfall(gap, lower, upper)))
            if not abs(difference) < 1:
                print(f"differs by {difference:+.1f} tolerances:\n  {cell!r}\n  {gap}")
    states, apart = [state for state, _ in compared], np.array([difference for _, difference in compared])
    tally = ", ".join(f"{states.count(state)} {state}" for state in sorted(set(states)))
    print(f"{len(states)} gaps ({tally}): {np.sum(~(np.abs(apart) < 1))} differ by a tolerance")
    print(f"in tolerances, the dense search is ahead by {apart.max():.2f} at most, and behind by {-apart.min():.2f}")


def check_proofs(designs: int, rng: np.random.Generator) -> None:
    cells = [(random_cell(rng), BANDS) if design % 2 else (almost_symmetric_cell(rng), 7) for design in range(designs)]
    results = [gaps(cell, count, tolerance=TOLERANCE) for cell, count in cells]
    # Each edge may lose the order's error and half of a bracket, which is a tenth of the tolerance.
    opened = [(gap, found.accuracy.error_estimate) for found in results for gap in found if gap.state == "open"]
    proved = np.array([gap.proved for gap, _ in opened])
    promised = np.array([0.99 - 2 * (error + TOLERANCE / 10) / gap.relative for gap, error in opened])
    short, none = np.sort(proved[proved < promised]).round(3), proved == 0
    print(f"of {len(proved)} open gaps, {np.sum(proved >= 0.99)} are proved to 99 %; median {np.median(proved):.4f}")
    print(f"{len(short)} fall short of 99 % less the bands' error: {short}")
    print(f"{none.sum()} have no proof, of which {np.sum(none & (promised < 0))} are no wider than that error")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("check", choices=["orders", "shapes", "gaps", "proofs"])
    parser.add_argument("--designs", type=int, default=300)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    check = {"orders": check_orders, "shapes": check_shapes, "gaps": check_gaps, "proofs": check_proofs}[
        arguments.check
    ]
    check(arguments.designs, np.random.default_rng(arguments.seed))
