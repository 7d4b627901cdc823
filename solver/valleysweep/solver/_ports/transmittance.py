"""The spectrum of transmittance between the waveguides of an array."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.convergence.refinement import DrivenArray, Method, ScatteringProblem, solve_layouts
from .._arrays.fields.scattering import Scattering
from .._arrays.geometry.array import Array
from .._arrays.scatter import check_arrays
from .._convergence import Accuracy, worst
from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError
from .._interrupt import checkpoint
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._spectra.adaptive import AdaptiveSweep, Amplitudes, Stretch
from .._spectra.peaks import unresolved_peak
from .._spectra.spectrum import as_frequencies
from .._summary import counted, span
from .._types import Floats
from .arm import Arm, ArmFields
from .extension import extended_arms
from .grid import CellGrid
from .ports import Port, PortNames
from .ports import ports as find_ports
from .reasons import (
    GOOD_ERROR,
    LEAST_PEAK,
    after_solving,
    before_solving,
    missing,
    reasons_summed,
    shortfall,
    without_gap,
)
from .transmittance_matrix import TransmittanceMatrix, TransmittanceObservable

# An array is extended by the first of these numbers of cells that is enough.
_MARGINS = (0, 4, 8, 14, 24, 40, 64)
# That aims at an error of ten tolerances, but at none below this, which would take arms of great length.
_LEAST_AIM = 0.003

# The residual of a solve is noise to a rational fit, which needs more digits than a transmittance does.
_FITTED_RESIDUAL = 1e-8


@dataclass(frozen=True, eq=False)
class Transmittance:
    """The spectrum of transmission between the ports of an array, as returned by `transmittance`.

    Attributes
    ----------
    array
        The finite crystal.
    omega
        The frequencies Ω, in radians per length. Shape (frequency,).
    ports
        The places where waveguides reach the array's edge, in the order of the port axes. The values are NaN for a
        named port that the array lacks.
    transmittance
        The fraction of the power entering at one port that leaves by another, with the reflectance on the diagonal.
        Shape (frequency, to_port, from_port). It is that of infinitely long arms; with loss, it counts from port to
        port.
    transmittance_error
        The estimated absolute error from separating the two directions in arms of this length. Shape (frequency,).
    reasons
        For each frequency, why the values are NaN or may err by more than 0.01, or else an empty string.
    needed_length
        For each frequency, the length that the arms need for an error of 0.01 if they are too short, or else NaN.
    accuracy
        The multipole order, and the absolute error that it leaves in a transmittance. Its warning sums up `reasons`.
    solves
        The number of times that the array was solved.
    """

    array: Array
    omega: Floats
    ports: tuple[Port, ...]
    transmittance: Floats
    transmittance_error: Floats
    reasons: tuple[str, ...]
    needed_length: Floats
    accuracy: Accuracy
    solves: int = field(default=0, kw_only=True)

    def __repr__(self) -> str:
        known = int(np.isfinite(self.transmittance_error).sum())
        size = f"{counted(len(self.ports), 'port')}, at {known} of {counted(len(self.omega), 'value')} of Ω"
        return f"<Transmittance between {size}; its error {span(self.transmittance_error)}; {self.accuracy}>"

    @property
    def port_position(self) -> Floats:
        """The position of each port. Shape (port, 2)."""
        return np.array([port.position for port in self.ports])

    @property
    def decibels(self) -> Floats:
        """10 log₁₀ of `transmittance`."""
        with np.errstate(divide="ignore"):
            return np.asarray(10 * np.log10(self.transmittance))


def transmittance(
    array: Array,
    omega: ArrayLike,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
    ports: PortNames = None,
    extend_arms: bool = False,
    adaptive: bool = False,
) -> Transmittance:
    """Compute the transmittance and reflectance between the ports of an array.

    A port is a place where a straight interface or line defect reaches the array's edge; `ports` lists them.

    Parameters
    ----------
    array
        The finite crystal. Its materials may have loss.
    omega
        One frequency Ω or several, in radians per length.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The error that chooses the multipole order, by default 1e-5. It does not limit `transmittance_error`.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    method
        "dense" for LU factorisation, "fast" for preconditioned GMRES, or "auto" (the default) for the cheaper.
    ports
        A point (x, y) for each name of a port, which gives the ports their order: see `ports`.
    extend_arms
        Whether to continue the guides and the crystal beyond the array, by up to 64 cells, as far as the error needs.
        The cells that are added have no disorder.
    adaptive
        Whether to fill in the fields at most frequencies from solves at a few, as `spectrum` does.

    Returns
    -------
    Transmittance
        Its values have the shape (frequency, to_port, from_port). Where a waveguide has no mode or several, or is far
        too short, they are NaN and `reasons` says why.

    Raises
    ------
    InputError
        If the array has no port.

    Examples
    --------
    >>> from valleysweep.solver import Array, simple_square, transmittance
    >>> guide = Array.picture(simple_square("D"), 3 * ["A" * 24] + ["." * 24] + 3 * ["A" * 24])
    >>> transmittance(guide, 2.8, tolerance=1e-3).transmittance.round(2).tolist()
    [[[0.0, 1.0], [1.0, 0.0]]]
    """
    (result,) = sweep_transmittance(
        [array],
        omega,
        model=model,
        tolerance=tolerance,
        order=order,
        method=method,
        ports=ports,
        extend_arms=extend_arms,
        adaptive=adaptive,
    )
    if isinstance(result, InputError):
        raise result
    return result


def sweep_transmittance(
    arrays: Sequence[Array],
    omega: ArrayLike,
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
    ports: PortNames = None,
    extend_arms: bool = False,
    adaptive: bool = False,
) -> list[Transmittance | InputError]:
    """Compute the transmittance of several layouts or realisations, which share most of the work.

    Parameters
    ----------
    arrays
        Finite crystals with the same lattice, wave and host.
    omega
        One frequency Ω or several, in radians per length.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The error that chooses the multipole order, by default 1e-5. It does not limit `transmittance_error`.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    method
        "dense" for LU factorisation, "fast" for preconditioned GMRES, or "auto" (the default) for the cheaper.
    ports
        A point (x, y) for each name of a port, which gives the ports their order: see `ports`.
    extend_arms
        Whether to continue the guides and the crystal beyond the array, by up to 64 cells, as far as the error needs.
        The cells that are added have no disorder.
    adaptive
        Whether to fill in the fields at most frequencies from solves at a few, as `spectrum` does.

    Returns
    -------
    list of Transmittance or InputError
        One for each array. The error of an array with no port is returned, not raised.
    """
    chosen, arrays = Model(model, tolerance, order), [array._as_flagged() for array in arrays]
    frequencies = as_frequencies(omega)
    for extreme in (frequencies.min(), frequencies.max()):
        check_arrays(arrays, extreme, chosen, method)
    found = [_Spectrum.of(array, ports, frequencies) for array in arrays]
    spectra = [each for each in found if not isinstance(each, InputError)]
    for margin in _MARGINS if extend_arms else _MARGINS[:1]:
        wanted = {each: each.to_solve(margin, chosen) if extend_arms else range(len(frequencies)) for each in spectra}
        for each in spectra if adaptive else ():
            each.fill_in(sorted(wanted[each]), chosen, method)
        for place, frequency in enumerate([] if adaptive else frequencies.tolist()):
            some = [each for each in spectra if place in wanted[each]]
            points = _at_frequency([each.arms for each in some], frequency, chosen, method)
            for each, point in zip(some, points, strict=True):
                each.keep(place, point)
                each.solves += point.was_solved
    return [each if isinstance(each, InputError) else each.result(adaptive) for each in found]


class _Point(NamedTuple):
    """The result at one frequency of a spectrum."""

    reason: Diagnostic | None
    accuracy: Accuracy | None = None
    values: Floats | None = None
    error: float = math.nan
    was_solved: bool = True

    @classmethod
    def of(cls, shares: TransmittanceMatrix, accuracy: Accuracy, omega: float, model: Model) -> "_Point":
        reason = after_solving(shares, omega, model)
        return cls(reason, accuracy, shares.values, shares.error) if shares.is_reliable else cls(reason)


class _Spectrum:
    """One array's spectrum while it is being solved. `arms` are those of the array as far as it has been extended."""

    def __init__(self, array: Array, ports: list[Port], omega: Floats) -> None:
        self._array, self._ports, self._omega, grid = array, ports, omega, CellGrid(array)
        self._given = self.arms = [Arm(array, grid, port, number) for number, port in enumerate(ports) if port.exists]
        self._points: dict[int, _Point] = {}
        self._settled: set[int] = set()
        self._can_extend, self.solves = True, 0

    @classmethod
    def of(cls, array: Array, names: PortNames, omega: Floats) -> "_Spectrum | InputError":
        try:
            return cls(array, find_ports(array, names), omega)
        except InputError as error:
            if error.field == "ports":
                raise
            return error

    def to_solve(self, margin: int, model: Model) -> set[int]:
        """Extend the array by `margin` cells, if any frequency needs that, and return those that do."""
        aim, wanted = min(max(10 * model.tolerance, _LEAST_AIM), GOOD_ERROR), set()
        for place, omega in enumerate(self._omega.tolist()):
            if place in self._settled or self._points.get(place, _Point(None)).error <= aim:
                continue
            if reason := without_gap(self._given, omega, model):
                self._points[place] = _Point(reason)
                self._settled.add(place)
            elif margin >= min(shortfall(self._given, omega, model), _MARGINS[-1]):
                wanted.add(place)
        if wanted and margin and self._can_extend:
            arms = extended_arms(self._given, margin)
            self._can_extend, self.arms = arms is not None, arms or self.arms
        return wanted if self._can_extend else wanted - self._points.keys()

    def keep(self, place: int, point: _Point) -> None:
        """A frequency is settled once a larger array has brought little gain, or has again shown no single mode."""
        if before := self._points.get(place):
            needs_length = any(each.reason and each.reason.values["needed"] > 0 for each in (before, point))
            if not needs_length and not math.isfinite(before.error) + math.isfinite(point.error):
                self._settled.add(place)
            if before.error <= GOOD_ERROR and not point.error < 0.8 * before.error:
                self._settled.add(place)
            point = before if before.error < point.error or (before.error >= 0 and point.values is None) else point
        self._points[place] = point

    def fill_in(self, places: list[int], model: Model, method: Method) -> None:
        """Solve these frequencies adaptively. A run of them ends where one is refused, as it is in a pass band."""
        places_of: dict[float, list[int]] = {}
        for place in sorted(places, key=self._omega.__getitem__):
            places_of.setdefault(float(self._omega[place]), []).append(place)
        refusals = {omega: before_solving(self.arms, omega, model) for omega in places_of}
        points = {omega: _Point(refusal) for omega, refusal in refusals.items() if refusal}
        for is_refused, run in itertools.groupby(refusals, points.__contains__):
            if not is_refused:
                points |= dict(self._adaptively(np.array(list(run)), model, method))
        for omega, point in points.items():
            for place in places_of[omega]:
                self.keep(place, point)

    def _adaptively(self, omega: Floats, model: Model, method: Method) -> Iterator[tuple[float, _Point]]:
        problem = driven_by_ports([self.arms], omega[-1], model, method)
        sweep = AdaptiveSweep(replace(problem, largest_residual=_FITTED_RESIDUAL), omega, _ArmMeter(self.arms))
        for stretch in sweep.stretches():
            if not isinstance(stretch, Stretch):
                yield float(omega[stretch[0]]), _Point(missing(stretch[1].cause))
                continue
            fields, accuracy = ArmFields([sample.solved for sample in stretch.samples]), stretch.accuracy
            for frequency, fields.weights in zip(omega[stretch.places].tolist(), stretch.mixing, strict=True):
                checkpoint()
                yield frequency, _Point.of(TransmittanceMatrix.of(self.arms, fields), accuracy, frequency, model)
        self.solves += sweep.solves

    def result(self, adaptive: bool) -> Transmittance:
        points = [self._points[place] for place in range(len(self._omega))]
        values = np.full((len(points), len(self._ports), len(self._ports)), math.nan)
        present = np.ix_(*[[arm.number for arm in self.arms]] * 2)
        for own, point in zip(values, points, strict=True):
            own[present] = math.nan if point.values is None else point.values
        accuracies, reasons = [point.accuracy for point in points if point.accuracy], [point.reason for point in points]
        warnings: list[str] = [*reasons_summed(reasons)]
        if not self._can_extend and any(reasons):
            why = "the arms cannot be extended further: a guide is too short to show its direction, or two would meet"
            warnings.append(Diagnostic("arms_not_extended", why))
        if not adaptive:
            warnings.append(unresolved_peak(self._omega, [values], LEAST_PEAK) or "")
        return Transmittance(
            array=self._array,
            omega=self._omega,
            ports=tuple(self._ports),
            transmittance=values,
            transmittance_error=np.array([point.error for point in points]),
            reasons=tuple(reason or "" for reason in reasons),
            needed_length=np.array([reason.values["needed"] if reason else math.nan for reason in reasons]),
            accuracy=(worst(accuracies) if accuracies else Accuracy(0, math.nan)).warned(*warnings),
            solves=self.solves,
        )


class _ArmMeter:
    """The waves are told apart at each frequency, from the fitted samples of the arms."""

    def __init__(self, arms: Sequence[Arm]) -> None:
        self._arms = arms

    def amplitudes(self, solved: Scattering) -> Amplitudes:
        return {f"arm {arm.number}": arm.samples(solved._outgoing) for arm in self._arms}

    def misfit(self, solved: Scattering, actual: Amplitudes, predicted: Amplitudes) -> float:
        return max(float(np.linalg.norm(predicted[arm] - own) / np.linalg.norm(own)) for arm, own in actual.items())


def _at_frequency(layouts: list[list[Arm]], omega: float, model: Model, method: Method) -> list[_Point]:
    refusals = [before_solving(arms, omega, model) for arms in layouts]
    solvable = [arms for arms, refusal in zip(layouts, refusals, strict=True) if refusal is None]
    problem = driven_by_ports(solvable, omega, model, method)
    solved = zip(problem.layouts, solve_layouts(problem) if solvable else (), strict=True)

    def next_point() -> _Point:
        layout, result = next(solved)
        if isinstance(result, SolverError):
            return _Point(missing(result.cause))
        assert isinstance(layout.observable, TransmittanceObservable)
        return _Point.of(layout.observable.shares, result.accuracy, omega, model)

    return [next_point() if refusal is None else _Point(refusal, was_solved=False) for refusal in refusals]


def driven_by_ports(layouts: list[list[Arm]], omega: float, model: Model, method: Method) -> ScatteringProblem:
    driven = [
        DrivenArray(arms[0].array, tuple(line for arm in arms for line in arm.sources()), TransmittanceObservable(arms))
        for arms in layouts
    ]
    # Any field near the ports would excite the arms equally well, so the order need not resolve the line sources.
    return ScatteringProblem(driven, omega, model, method, np.empty(0, complex), None, largest_residual=1e-6)


def arms_for(array: Array, names: PortNames, omega: float, model: Model, extend: bool) -> tuple[list[Arm], int]:
    """The arms in which a transmittance would be measured, and the number of ports, including named ones it lacks."""
    spectrum = _Spectrum(array, ports := find_ports(array, names), np.array([omega]))
    for margin in _MARGINS if extend else ():
        if spectrum.to_solve(margin, model):
            spectrum.keep(0, *_at_frequency([spectrum.arms], omega, model, "auto"))
    return spectrum.arms, len(ports)
