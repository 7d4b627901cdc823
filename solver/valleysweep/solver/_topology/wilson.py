"""Wilson loops of the bands below a gap, whose phases are the centres of their Wannier functions: methods.md (7.6)."""

import math
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

import numpy as np

from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import as_count
from .._geometry.cell import Cell
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._modes.states import ModeFinder
from .._summary import counted
from .._types import Complexes, Floats
from .berry import CLOSEST, DEFAULT_GRID, finder_for
from .bundle import BandBundle
from .flux import FluxMesh, Side

_FIRST_STEPS = 6
# A step is halved until that changes its phase by less than its share of this angle. Extrapolation gains a digit.
_TURN = 8e-3
# Its share is taken to be at least this, since overlaps are kept in single precision.
_LEAST_SHARE = 0.01
# It is halved too while a mode at one end has less than this overlap with the bands at the other.
_ALIKE = 0.9
# Modes that still differ across this share of a loop cannot be resolved.
_SHORTEST_SHARE = 1e-7
# Symmetry often pins a phase at ±π. One this near to −π is given as π, so that rounding does not pick its sign.
_ON_THE_CUT = 1e-4
# This bounds the memory of the modes.
_LOOPS_AT_ONCE = 8


@dataclass(frozen=True, eq=False)
class WilsonLoops:
    """The eigenphases of Wilson loops along β₂, as returned by `wilson_loops`.

    Attributes
    ----------
    at
        The value of κ·α₁ on each loop, in radians. Shape (loop,).
    phases
        In ascending order from −π to π, with the shape (loop, band). Each is β₂·r, where r is the centre of a hybrid
        Wannier function, measured from the cell's origin. They are NaN on a loop on which the gap closes.
    accuracy
        The multipole order and the estimated error of the bands. Its warning explains any NaN.
    """

    at: Floats
    phases: Floats
    accuracy: Accuracy

    def __repr__(self) -> str:
        loops, bands = self.phases.shape
        return f"<WilsonLoops: {counted(loops, 'loop')} of {counted(bands, 'band')}; {self.accuracy}>"


def loop_places(grid: int) -> Floats:
    """κ·α₁ of `grid` loops, in equal steps over a turn about 0."""
    return 2 * math.pi * (np.arange(grid) - grid // 2) / grid


def wilson_loops(
    cell: Cell,
    gap: int = 1,
    grid: int = DEFAULT_GRID,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> WilsonLoops:
    """Compute the eigenphases of the Wilson loops along β₂ of all the bands below a gap, to about 1e-3 radians.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    gap
        The number of the gap, by default 1. Bands 1 to `gap` are taken together.
    grid
        The number of loops, at equal steps of κ·α₁ over 2π. The default is 48.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The multipole order is chosen for a relative error in Ω of a tenth of this.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    WilsonLoops
        Its `phases` have the shape (loop, band).

    Raises
    ------
    SolverError
        If a band cannot be confirmed by counting the bands below it.
    """
    gap, grid = as_count("gap", gap, 1), as_count("grid", grid, 1)
    finder = finder_for(cell, gap + 1, Model(model, tolerance, order))
    first, second = cell.lattice.reciprocal.vectors * finder.frame.length

    # By time reversal, the loops at ±κ·α₁ have the same phases.
    middles = np.arange(grid // 2 + 1)[:, None] / grid * first
    batches = np.array_split(middles, math.ceil(len(middles) / _LOOPS_AT_ONCE))
    half = np.vstack([_phases(finder, gap, some, second, max(tolerance, CLOSEST)) for some in batches])
    phases = half[np.abs(np.arange(grid) - grid // 2)]

    lost = int(np.isnan(phases[:, 0]).sum())
    template = "bands {band} and {next} meet on {loops}, so the phases there are NaN"
    warning = Diagnostic("bands_touch", template, band=gap, next=gap + 1, loops=counted(lost, "Wilson loop"))
    return WilsonLoops(loop_places(grid), phases, finder.accuracy.warned(warning if lost else ""))


def _phases(finder: ModeFinder, gap: int, middles: Floats, across: Floats, tolerance: float) -> Floats:
    """The eigenphases of the loops that run from each middle minus half of `across` to the same plus half."""
    points = (middles[:, None] + np.linspace(-0.5, 0.5, _FIRST_STEPS + 1)[:, None] * across).reshape(-1, 2)
    # The mesh gives a loop's end the modes of its start, times e^{−iG·r}, and so closes it.
    mesh = FluxMesh(BandBundle(finder, 0, gap, np.hypot(*points.T).max()), points, tolerance)
    loops = [list(pairwise(places)) for places in np.arange(len(points)).reshape(len(middles), -1).tolist()]
    settled = _transports(mesh, [step for loop in loops for step in loop])

    def along(step: Side) -> Complexes:
        return settled[step] if step in settled else np.matmul(*map(along, mesh.halves(step)))

    phases = np.full((len(loops), gap), np.nan)
    for row, loop in zip(phases, loops, strict=True):
        product = reduce(np.matmul, map(along, loop))
        if np.isfinite(product).all():
            angles = -np.angle(np.linalg.eigvals(product))
            row[:] = np.sort(np.where(angles < _ON_THE_CUT - math.pi, math.pi, angles))
    return phases


def _transports(mesh: FluxMesh, steps: list[Side]) -> dict[Side, Complexes]:
    """The unitary matrix that carries the modes along each step, or along each of its pieces if it had to be halved."""
    settled: dict[Side, Complexes] = {}
    share = 1 / _FIRST_STEPS
    while steps:
        firsts, seconds = zip(*map(mesh.halves, steps), strict=True)
        direct, alike = _unitary(mesh.overlaps(steps))
        by_middle = _unitary(mesh.overlaps(firsts))[0] @ _unitary(mesh.overlaps(seconds))[0]
        change = np.linalg.norm(by_middle - direct, 2, axis=(1, 2))
        rough = (change > _TURN * max(share, _LEAST_SHARE)) | (alike < _ALIKE)
        # The error falls fourfold with each halving, so all the later ones add a third.
        limits = _unitary(by_middle + (by_middle - direct) / 3)[0]

        further: list[Side] = []
        for step, first, second, limit, is_rough in zip(steps, firsts, seconds, limits, rough, strict=True):
            if mesh.touches([*first, step[1]]) or (is_rough and share < _SHORTEST_SHARE):
                settled[step] = np.full_like(limit, np.nan)
            elif is_rough:
                further += [first, second]
            else:
                settled[step] = limit
        steps, share = further, share / 2
    return settled


def _unitary(matrices: Complexes) -> tuple[Complexes, Floats]:
    """The nearest unitary matrix to each, and its least singular value."""
    left, sizes, right = np.linalg.svd(matrices)
    return left @ right, sizes[:, -1]
