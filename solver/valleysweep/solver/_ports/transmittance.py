"""The spectrum of transmittance between the waveguides of an array."""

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
from .transmittance_matrix import TransmittanceObservable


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
        The places where waveguides reach the array's edge, in the order of the port axes.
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
    """

    array: Array
    omega: Floats
    ports: tuple[Port, ...]
    transmittance: Floats
    transmittance_error: Floats
    reasons: tuple[str, ...]
    needed_length: Floats
    accuracy: Accuracy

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

    Returns
    -------
    list of Transmittance or InputError
        One for each array. The error of an array with no port is returned, not raised.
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
    """The result at one frequency of a spectrum."""

    reason: Diagnostic | None
    accuracy: Accuracy | None = None
    values: Floats | None = None
    error: float = math.nan


def _at_frequency(layouts: list[list[Arm]], omega: float, model: Model, method: Method) -> list[_Point]:
    refusals = [before_solving(arms, omega, model) for arms in layouts]
    driven = [_driven(arms) for arms, refusal in zip(layouts, refusals, strict=True) if refusal is None]
    # Any field near the ports would excite the arms equally well, so the order need not resolve the line sources.
    problem = ScatteringProblem(driven, omega, model, method, np.empty(0, complex), None, largest_residual=1e-6)
    solved = zip(driven, solve_layouts(problem) if driven else (), strict=True)

    def next_point() -> _Point:
        layout, result = next(solved)
        if isinstance(result, SolverError):
            return _Point(missing(result.cause))
        assert isinstance(layout.observable, TransmittanceObservable)
        shares = layout.observable.shares
        reason = after_solving(shares, omega, model)
        return _Point(reason, result.accuracy, shares.values, shares.error) if shares.is_reliable else _Point(reason)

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
