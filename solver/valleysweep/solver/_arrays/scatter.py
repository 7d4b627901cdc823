"""The driven response of finite arrays."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._bloch.order import Accuracy
from .._errors import InputError, SolverError, as_point_grid, as_points, as_positive, only
from .._geometry.lattice import SAME_LENGTH
from .._model import DEFAULT_TOLERANCE, Model
from .._response import Scatterer
from .._types import Complexes, Floats, Integers, as_complex
from .array import Array
from .box import Box
from .cost import ArraySize, array_cost
from .coupling import Coupling
from .fast_sum import Radiators, as_one, sum_quickly
from .gates import distance_to, gate_quadrature
from .order import array_accuracy, check_frequency
from .sources import LineSource, PlaneWave, Source, expansion
from .system import FastSolver, solve_dense
from .waves import real_basis

Method = Literal["auto", "dense", "fast"]

# The sums behind a power cancel, as round a loop with no source, so they keep this many digits.
_POWER_DIGITS = 10.0

# A fast sum holds an expansion for each box and source, so it takes this many sources at a time.
_COLUMNS_AT_ONCE = 6


@dataclass(frozen=True, eq=False)
class Scattering:
    """One array's response to each of its sources. The first axis of every result is the source."""

    array: Array
    omega: float
    sources: tuple[Source, ...]
    coefficients: Complexes
    """Of H_m⁽¹⁾(Ωr) e^{imθ} about each of `array.centres`, for m = −L…L. Shape (source, centre, m)."""
    residual: Floats
    """The true relative residual of each solve."""
    accuracy: Accuracy
    tolerance: float

    def field(self, points: ArrayLike) -> Complexes:
        """The total field at points of shape (…, 2). It is NaN inside inclusions, and on a line source."""
        flat = as_point_grid(points)
        outside = ~self.array.covers(flat)
        places = as_complex(flat[outside])
        field = np.full((len(self.sources), len(flat)), complex(math.nan, math.nan))
        incident = {source: expansion(source, self.omega, places, 0)[:, 0] for source in set(self.sources)}
        scattered = self._scattered(self.coefficients, places, 1 - math.log10(self.tolerance))
        field[:, outside] = scattered + [incident[source] for source in self.sources]
        field[~np.isfinite(field)] = complex(math.nan, math.nan)
        return field.reshape(len(field), *np.shape(points)[:-1])

    def power(self, gate: ArrayLike) -> Floats:
        """(1/Ω) ∫ Im(φ* ∂φ/∂n) ds along a polyline and outside the inclusions, with n to the right of its direction."""
        corners = check_gate("gate", gate, self.sources, self.array.cell.lattice.constant)
        centres = as_complex(self.array.centres)
        places, normals = gate_quadrature(corners, self.omega, centres, self.array.radii, _line_sources(self.sources))
        # About each point the field is Σ f_m J_m e^{imθ}. By Graf's theorem f_m is φ with every order lowered by m.
        padded = np.pad(self.coefficients, ((0, 0), (0, 0), (1, 1)))
        shifted = np.concatenate([np.roll(padded, -m, axis=2) for m in (-1, 0, 1)])
        local = self._scattered(shifted, places, _POWER_DIGITS).reshape(3, len(self.sources), -1)
        local += np.array([expansion(source, self.omega, places, 1) for source in self.sources]).transpose(2, 0, 1)
        slope = (local[2] * normals - local[0] * normals.conj()) / 2
        return np.asarray((local[1].conj() * slope).imag.sum(axis=1))

    @property
    def scattering_width(self) -> Floats:
        """The scattered power over the incident power per length. It is NaN for a line source."""
        widths = np.full(len(self.sources), math.nan)
        if planes := [place for place, source in enumerate(self.sources) if isinstance(source, PlaneWave)]:
            far = as_one(self._radiators(self.coefficients[planes]), _POWER_DIGITS).coefficients[0]
            amplitudes = np.array([self.sources[place].amplitude for place in planes])
            widths[planes] = 4 / self.omega * (np.abs(far / amplitudes[:, None]) ** 2).sum(axis=1)
        return widths

    def _radiators(self, coefficients: Complexes) -> Radiators:
        by_centre = np.ascontiguousarray(coefficients.transpose(1, 0, 2))
        return Radiators(self.omega, as_complex(self.array.centres), self.array.radii, by_centre)

    def _scattered(self, coefficients: Complexes, places: Complexes, digits: float) -> Complexes:
        runs = (coefficients[at : at + _COLUMNS_AT_ONCE] for at in range(0, len(coefficients), _COLUMNS_AT_ONCE))
        return np.concatenate([sum_quickly(self._radiators(run), places, digits).T for run in runs])


class NotConverged(SolverError):
    """`residual` is the true relative residual that each source's solve reached."""

    def __init__(self, message: str, residual: Floats) -> None:
        super().__init__(message, residual)
        self.residual = residual

    def __str__(self) -> str:
        return str(self.args[0])


def scatter(
    array: Array,
    omega: float,
    sources: Source | Sequence[Source],
    *,
    model: Scatterer = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
) -> Scattering:
    """Solve an array at one Ω, for sources that share the work. Raises `SolverError` if a solve does not converge.

    `tolerance` is the error of one cell's field under a unit wave, and picks the order unless `order` pins it. `method`
    is dense LU or the fast iteration, and by default whichever costs less.
    """
    return only(sweep_scatter([array], omega, sources, model=model, tolerance=tolerance, order=order, method=method))


def sweep_scatter(
    arrays: Sequence[Array],
    omega: float,
    sources: Source | Sequence[Source],
    *,
    model: Scatterer = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
) -> list[Scattering | SolverError]:
    """`scatter` for layouts of one geometry, which share most of their work.

    One that fails has its error in its place.
    """
    chosen, omega = Model(model, tolerance, order), as_positive("omega", omega)
    listed = (sources,) if isinstance(sources, Source) else tuple(sources)
    _check(arrays, omega, listed, method)
    cell, box = arrays[0].cell, Box(arrays)
    masks = {row.tobytes(): row for array in arrays for row in array.neumann[_changes(array.neumann)]}
    accuracy = array_accuracy(cell, list(masks.values())[:8], omega, chosen, _line_sources(listed))
    layouts = [box.letters(array) for array in arrays]
    coupling = Coupling(box, np.array(cell.radii), layouts, omega, model, accuracy.order)
    if method == "auto":
        cells = max(len(array.steps) for array in arrays)
        in_use = np.count_nonzero(coupling.responses(layouts[0])) / len(arrays[0].steps)
        size = ArraySize(cell, cells, box.shape, omega, accuracy.order, in_use)
        method = "dense" if array_cost(size, len(arrays), len(listed)).dense else "fast"
    # A resonant array magnifies the residual some hundreds of times.
    goal = min(max(tolerance * 1e-3, 1e-12), 1e-8)
    solve: Callable[[Integers, Complexes], tuple[Complexes, Floats]] = partial(solve_dense, coupling)
    if method == "fast":
        solve = FastSolver(coupling, np.any(layouts, axis=(0, 3)), goal).solve
    basis, results = real_basis(accuracy.order), list[Scattering | SolverError]()
    for array, letters in zip(arrays, layouts, strict=True):
        centres, places = as_complex(array.centres), (slice(None), *box.places(array))
        grid = np.zeros((len(listed), *letters.shape, len(basis)), dtype=complex)
        grid[places] = [expansion(source, omega, centres, accuracy.order) @ basis.conj().T for source in listed]
        channels = (..., coupling.inclusion, coupling.wave)
        solution, residual = solve(letters, np.moveaxis(grid[channels] * coupling.weight, -1, 1))
        grid[...] = 0
        grid[channels] = np.moveaxis(solution, 1, -1) * coupling.weight
        if (residual <= goal).all():
            results.append(Scattering(array, omega, listed, grid[places] @ basis, residual, accuracy, tolerance))
        else:
            reached = f"its residual is {residual.max():.1e}, and must be below {goal:.0e}"
            results.append(NotConverged(f"the solve at Ω = {omega:.6g} did not converge: {reached}", residual))
    return results


def side_by_side(solutions: Sequence[Scattering]) -> Scattering:
    """Layouts of the same cells as one result with all their sources, so that one sum serves them all."""
    return replace(
        solutions[0],
        sources=sum((solution.sources for solution in solutions), ()),
        coefficients=np.concatenate([solution.coefficients for solution in solutions]),
        residual=np.concatenate([solution.residual for solution in solutions]),
    )


def check_sources(array: Array, sources: Sequence[Source]) -> None:
    for place, source in enumerate(sources):
        if isinstance(source, LineSource) and array.covers(source.at)[0]:
            where = f"({source.at[0]:g}, {source.at[1]:g})"
            raise InputError(f"sources[{place}].line.at", f"the line source at {where} lies inside an inclusion")


def check_gate(field: str, gate: ArrayLike, sources: Sequence[Source], length: float) -> Complexes:
    """Return the corners as x + iy. `length` is the scale on which a gate can be said to meet a source."""
    corners = as_complex(as_points(field, gate))
    if not np.diff(corners).any():
        raise InputError(field, "needs at least two different points")
    if any(distance_to(corners, at) < SAME_LENGTH * length for at in _line_sources(sources)):
        raise InputError(field, "passes through a line source, where the power has no value")
    return corners


def _check(arrays: Sequence[Array], omega: float, sources: Sequence[Source], method: str) -> None:
    if len({(array.cell.lattice, array.cell.positions, array.cell.radii) for array in arrays}) != 1:
        raise InputError("arrays", "must be one or more layouts of the same lattice, positions and radii")
    if not sources or not all(isinstance(source, Source) for source in sources):
        raise InputError("sources", "must be one or more of PlaneWave and LineSource")
    if method not in ("auto", "dense", "fast"):
        raise InputError("method", f"must be 'auto', 'dense' or 'fast', not {method!r}")
    check_frequency(arrays[0].cell, omega, "omega")
    for array in arrays:
        check_sources(array, sources)


def _changes(rows: np.ndarray) -> Integers:
    """The rows that differ from the one before."""
    return np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=1)))


def _line_sources(sources: Sequence[Source]) -> Complexes:
    return np.array([complex(*source.at) for source in sources if isinstance(source, LineSource)], dtype=complex)
