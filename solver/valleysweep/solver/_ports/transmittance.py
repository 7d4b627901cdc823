"""The spectrum of the shares of power that pass between the guides of an array."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.convergence.refinement import DrivenArray, Method, ScatteringProblem, solve_layouts
from .._arrays.geometry.array import Array
from .._arrays.scatter import check_arrays
from .._convergence import Accuracy, worst
from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError, as_positive
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._summary import counted, span
from .._types import Floats
from .arm import Arm
from .grid import CellGrid
from .ports import Port, ports
from .reasons import after_solving, before_solving, missing, reasons_summed
from .shares import TransmittanceObservable


@dataclass(frozen=True, eq=False)
class Transmittance:
    """The first axis of every result is the frequency."""

    array: Array
    omega: Floats
    ports: tuple[Port, ...]
    transmittance: Floats
    """The share of the power sent in at one port that leaves by another, with reflectance on the diagonal. Shape
    (frequency, to_port, from_port). It is as if the arms went on for ever; with loss, it counts from port to port."""
    transmittance_error: Floats
    """The estimated error, in any share, of telling the waves apart in arms of this length."""
    reasons: tuple[str, ...]
    """Why the shares are NaN, or may err by more than 0.01; or else empty."""
    needed_length: Floats
    """Where the arms are too short for an error of 0.01, how long they should be."""
    accuracy: Accuracy
    """Its estimate is of the absolute error that the order leaves in a share. Its warning sums up the `reasons`."""

    def __repr__(self) -> str:
        known = int(np.isfinite(self.transmittance_error).sum())
        size = f"{counted(len(self.ports), 'port')}, at {known} of {counted(len(self.omega), 'value')} of Ω"
        return f"<Transmittance between {size}; its error {span(self.transmittance_error)}; {self.accuracy}>"

    @property
    def port_position(self) -> Floats:
        """Shape (port, 2)."""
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
) -> Transmittance:
    """The shares of power between an array's `ports`, at one Ω or several. The options are those of `scatter`.

    Where an arm has no mode or several, or is far too short, they are NaN and `reasons` says why. Raises `InputError`
    if the array has no port.
    """
    (result,) = sweep_transmittance([array], omega, model=model, tolerance=tolerance, order=order, method=method)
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
) -> list[Transmittance | InputError]:
    """`transmittance` for layouts or realisations on one lattice, which share most of their work.

    One that has no port has that error in its place.
    """
    chosen, arrays = Model(model, tolerance, order), [array._as_flagged() for array in arrays]
    frequencies = np.array([as_positive("omega", value) for value in np.ravel(omega).tolist()])
    if not len(frequencies):
        raise InputError("omega", "must be one or more frequencies")
    for extreme in (frequencies.min(), frequencies.max()):
        check_arrays(arrays, extreme, chosen, method)
    found = [_arms_of(array) for array in arrays]
    usable = [arms for arms in found if not isinstance(arms, InputError)]
    spectra = zip(*(_at_frequency(usable, each, chosen, method) for each in frequencies.tolist()), strict=True)
    return [arms if isinstance(arms, InputError) else _spectrum(arms, frequencies, next(spectra)) for arms in found]


def _arms_of(array: Array) -> list[Arm] | InputError:
    try:
        found, grid = ports(array), CellGrid(array)
    except InputError as error:
        return error
    return [Arm(array, grid, port) for port in found]


class _Point(NamedTuple):
    """Of a spectrum."""

    reason: Diagnostic | None
    accuracy: Accuracy | None = None
    values: Floats | None = None
    error: float = math.nan


def _at_frequency(layouts: list[list[Arm]], omega: float, model: Model, method: Method) -> list[_Point]:
    refusals = [before_solving(arms, omega, model) for arms in layouts]
    driven = [_driven(arms) for arms, refusal in zip(layouts, refusals, strict=True) if refusal is None]
    # Any field by the ports would serve as well as the sources', so the order need not suit them.
    problem = ScatteringProblem(driven, omega, model, method, lines=np.empty(0, complex), probes=None)
    solved = zip(driven, solve_layouts(problem) if driven else (), strict=True)

    def next_point() -> _Point:
        layout, result = next(solved)
        if isinstance(result, SolverError):
            return _Point(missing(result.cause))
        assert isinstance(layout.observable, TransmittanceObservable)
        shares = layout.observable.shares
        reason = after_solving(shares, omega, model)
        return _Point(reason, result.accuracy, shares.values, shares.error) if shares.hold else _Point(reason)

    return [next_point() if refusal is None else _Point(refusal) for refusal in refusals]


def _driven(arms: list[Arm]) -> DrivenArray:
    return DrivenArray(
        arms[0].array, tuple(source for arm in arms for source in arm.sources()), TransmittanceObservable(arms)
    )


def _spectrum(arms: list[Arm], omega: Floats, points: Sequence[_Point]) -> Transmittance:
    unknown = np.full((len(arms), len(arms)), math.nan)
    accuracies = [point.accuracy for point in points if point.accuracy]
    reasons = [point.reason for point in points]
    return Transmittance(
        array=arms[0].array,
        omega=omega,
        ports=tuple(arm.port for arm in arms),
        transmittance=np.array([unknown if point.values is None else point.values for point in points]),
        transmittance_error=np.array([point.error for point in points]),
        reasons=tuple(reason or "" for reason in reasons),
        needed_length=np.array([reason.values["needed"] if reason else math.nan for reason in reasons]),
        accuracy=(worst(accuracies) if accuracies else Accuracy(0, math.nan)).warned(*reasons_summed(reasons)),
    )
