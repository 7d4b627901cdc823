"""Every resonance of a finite array in a window, with its quality factor, mode area and field."""

import itertools
import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.convergence.refinement import Method
from .._arrays.geometry.array import Array
from .._arrays.scatter import check_arrays
from .._convergence import Accuracy, not_converged, orders_to_gain
from .._diagnostics import Diagnostic
from .._errors import InputError, as_point_grid, as_positive, as_reals
from .._gaps.gaps import gaps
from .._geometry.cell import Cell
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._ports.bulk import without_loss
from .._spectra.rational import WIDEST_RATIO
from .._summary import counted, span
from .._types import Complexes, Floats
from .fields import DrivenPole, ModeFields
from .forcing import ForcedArray
from .poles import CLOSEST, PoleSearch

# Solves at real frequencies cannot place a pole that is further from them than this quality factor implies.
LOWEST_QUALITY = 3.0

# A window that starts from 0 is searched from this share of its top.
_LOWEST_SHARE = 1 / 27

# Three drives tell a degenerate pair, which symmetry often makes, from a mode of higher multiplicity.
_DRIVES, _MOST_DRIVES = 3, 96

# The order also rises until it leaves a relative error in Q of at most this many tolerances.
_QUALITY_TOLERANCES = 100

# Each rise in the order repeats the search, so there are at most this many, each of at most the second number.
_MOST_RISES, _LONGEST_RISE = 3, 6

# A width is resolved if its error is less than this share of it.
_RESOLVED = 0.3


@dataclass(frozen=True, eq=False)
class Resonances:
    """The resonances of an array, as returned by `resonances`.

    Each is a pole of the response at the complex frequency Ω(1 − i/2Q). They are in rising order, and a degenerate
    resonance is listed once for each of its modes.

    Attributes
    ----------
    array
        The finite crystal.
    window
        The lowest and the highest Ω that were searched.
    omega
        The real part Ω of each pole, in radians per length. Shape (mode,).
    quality
        The quality factor Q, from radiation and absorption together. Shape (mode,).
    quality_error
        The estimated absolute error of Q. It is infinite where Q is too high to resolve: `quality` is then a lower
        bound.
    mode_area
        ∫b|φ|² dA over the greatest b|φ|², in length², where b is 1 in the host and the relative permittivity for tm
        waves. Like the fields, it is defined only to a relative error of a few times 1/Q.
    solves
        The number of times that the array was solved.
    accuracy
        The multipole order, the estimated relative error of Ω, and any warnings.
    """

    array: Array
    window: tuple[float, float]
    omega: Floats
    quality: Floats
    quality_error: Floats
    mode_area: Floats
    solves: int
    accuracy: Accuracy
    _fields: tuple[ModeFields, ...] = field(default=(), repr=False, kw_only=True)

    def __repr__(self) -> str:
        found = f"{counted(len(self.omega), 'mode')} for Ω from {self.window[0]:.6g} to {self.window[1]:.6g}"
        return f"<Resonances: {found}; Q {span(self.quality)}; {self.accuracy}>"

    def field(self, points: ArrayLike) -> Complexes:
        """Evaluate the modes at `points` of shape (…, 2), and return the shape (mode, …).

        Each has ∫b|φ|² dA = 1, and is real and positive near its peak. It is NaN inside impenetrable inclusions.
        """
        as_point_grid(points)
        none = np.empty((0, *np.shape(points)[:-1]), complex)
        return np.concatenate([none, *(fields.field(points) for fields in self._fields)])


def resonances(
    array: Array,
    window: ArrayLike | None = None,
    *,
    min_quality: float = 30.0,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
) -> Resonances:
    """Find every resonance of a finite array in a window of frequencies, with its Q, mode area and field.

    Parameters
    ----------
    array
        The finite crystal. Its materials may have loss.
    window
        (low, high) in Ω. The default is the widest gap of the array's first crystal without its loss, or else its
        stop band below band 1. A window that starts from 0 is searched from 1/27 of its top.
    min_quality
        Resonances of a lower Q are left out. It must be at least 3, and is 30 by default.
    model
        "multipole" (the default) for exact outlines, or "point" for small D and N inclusions.
    tolerance
        The relative error of Ω, by default 1e-5, which chooses the multipole order. That of Q is up to 100 times it.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    method
        "dense" for LU factorisation, "fast" for preconditioned GMRES, or "auto" (the default) for the cheaper.

    Returns
    -------
    Resonances
        If the window has none, they are empty, and a warning says so.

    Raises
    ------
    InputError
        If no window is given, and the crystal has no gap.
    SolverError
        If a linear solve does not converge.

    Examples
    --------
    >>> from valleysweep.solver import Array, Dielectric, Materials, resonances, simple_square
    >>> rods = simple_square("A", radius=0.2, materials=Materials({"A": Dielectric(11.56)}, wave="tm"))
    >>> found = resonances(Array.picture(rods, 2 * ["AAAAA"] + ["AA.AA"] + 2 * ["AAAAA"]), (2.0, 2.5))
    >>> found.omega.round(3).tolist(), found.quality.round().tolist()
    ([2.378], [178.0])
    """
    array, chosen = array._as_flagged(), Model(model, tolerance, order)
    if as_positive("min_quality", min_quality) < LOWEST_QUALITY:
        raise InputError("min_quality", f"must be at least {LOWEST_QUALITY:g}, since broader poles cannot be located")
    low, high = searched_window(array.cell, window, chosen)
    for end in (low, high):
        check_arrays([array], end, chosen, method)
    ends = np.geomspace(low, high, 1 + math.ceil(math.log(high / low, WIDEST_RATIO) - 1e-9)).tolist()
    parts = [
        _Window(array, *pair, min_quality, chosen, method) for pair in itertools.pairwise(ends) if len(array._rods)
    ]
    poles = [pole for part in parts for pole in part.poles]
    modes = [pole.modes(tolerance) for pole in poles]

    counts = [len(each.pole.modes) for each in poles]
    omega = np.repeat([each.pole.omega for each in poles], counts).astype(complex)
    errors = np.repeat([each.order_error + each.mesh_error + each.pole.error * (1 + 1j) for each in poles], counts)
    # A broad resonance of a rough model has a large error, but it has been resolved.
    widths, of_fit = np.abs(omega.imag), np.repeat([each.pole.error for each in poles], counts)
    resolved = np.where(widths > CLOSEST * omega.real, of_fit, errors.imag) < _RESOLVED * -omega.imag
    quality = omega.real / (2 * np.where(resolved, widths, widths + 2 * errors.imag))
    quality_error = np.where(resolved, 2 * quality**2 * errors.imag / omega.real, math.inf)

    error = float((errors.real / omega.real).max()) if len(omega) else math.nan
    accuracy = Accuracy(max((part.order for part in parts), default=0), error)
    accuracy = accuracy.warned(
        *(part.warning for part in parts), _missing([each for part in parts for each in part.missing])
    )
    if model == "multipole" and order is None and error > 10 * tolerance:
        accuracy = accuracy.warned(not_converged(error, accuracy.order, "where the order, mesh or fit is at its limit"))
    if not resolved.all():
        template = (
            "the Q of the resonance at {omega:frequency} is too high to resolve, and {quality:.2g} is a lower bound"
        )
        first = resolved.argmin()
        accuracy = accuracy.warned(
            Diagnostic("quality_unresolved", template, omega=float(omega[first].real), quality=float(quality[first]))
        )
    if not len(omega):
        template = "there is no resonance with a Q of {quality:g} or more within {window:frequency}"
        accuracy = accuracy.warned(Diagnostic("no_resonance", template, quality=min_quality, window=(low, high)))
    areas, solves = np.concatenate([np.empty(0), *(areas for _, areas in modes)]), sum(part.solves for part in parts)
    fields = tuple(fields for fields, _ in modes)
    return Resonances(array, (low, high), omega.real, quality, quality_error, areas, solves, accuracy, _fields=fields)


def searched_window(cell: Cell, window: ArrayLike | None, model: Model) -> tuple[float, float]:
    low, high = _usual_window(cell, model) if window is None else _as_window(window)
    return low or _LOWEST_SHARE * high, high


def _as_window(window: ArrayLike) -> tuple[float, float]:
    ends = as_reals("window", window)
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] < math.inf:
        raise InputError("window", "must be (low, high) in Ω, with 0 ≤ low < high")
    return float(ends[0]), float(ends[1])


def _usual_window(cell: Cell, model: Model) -> tuple[float, float]:
    """The crystal's widest gap among six bands, or else its stop band below band 1."""
    found = gaps(without_loss(cell), **model.keywords)
    if gap := found.widest:
        return gap.lower, gap.upper
    if found.stop_below > 0:
        return 0.0, found.stop_below
    cause = Diagnostic("no_gap", "{mask} has no gap among six bands, so window must be given", mask=cell.mask)
    raise InputError("window", cause)


def _missing(warnings: list[Diagnostic]) -> str:
    """One warning for all the parts of the window in which resonances may be missing."""
    if not warnings:
        return ""
    worst, ends = max(warnings, key=lambda each: each.values["quality"]), [each.values["window"] for each in warnings]
    return Diagnostic(
        worst.code, worst.template, **{**worst.values, "window": (float(np.min(ends)), float(np.max(ends)))}
    )


class _Window:
    """The search of one window, which is repeated with more drives or a higher order until it needs neither."""

    def __init__(self, array: Array, low: float, high: float, min_quality: float, model: Model, method: Method) -> None:
        drives, order, rises, self.solves = _DRIVES, model.order, 0, 0
        while True:
            forced = ForcedArray(array, high, model, method, drives, order)
            search = PoleSearch(forced, min_quality, model.tolerance)
            poles = search.within(low, high)
            is_full = [pole.omega.real for pole in poles if len(pole.modes) == drives]
            if is_full and drives < _MOST_DRIVES:
                drives, self.solves = 2 * drives, self.solves + forced.solves
                continue
            self.poles = [DrivenPole.of(forced, pole, poles) for pole in poles]
            self.solves += forced.solves
            order = self._next_order(forced, model)
            if order == forced.order or (rises := rises + 1) > _MOST_RISES:
                break
        self.order, self.missing, self.warning = forced.order, search.warnings, forced.start.warning
        if is_full:
            template = "more than {count} modes may share the resonance at {omega:frequency}"
            self.warning = Diagnostic.joined(
                [self.warning, Diagnostic("modes_missing", template, count=drives, omega=is_full[0])]
            )

    def _next_order(self, forced: ForcedArray, model: Model) -> int:
        excess = 0.0
        for each in self.poles:
            # Beyond the closest approach of a solve, the estimate for a width is good only relative to that distance.
            width = max(abs(each.pole.omega.imag), CLOSEST * each.pole.omega.real / 100)
            errors = each.order_error.real / each.pole.omega.real, each.order_error.imag / (_QUALITY_TOLERANCES * width)
            excess = max(excess, max(errors) / model.tolerance)
        if excess <= 1 or model.name != "multipole" or model.order is not None:
            return forced.order
        steps = max(math.ceil(orders_to_gain(2 * excess, forced.start.ratio)), 1 + forced.array._rods.has_blocks)
        return max(forced.order, min(forced.order + min(steps, _LONGEST_RISE), forced.start.highest))
