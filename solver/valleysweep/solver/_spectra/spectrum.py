"""The spectrum of an array's response: its probes, powers, cross-sections, emission and far field."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.convergence.observables import FieldObservables
from .._arrays.convergence.refinement import DrivenArray, Method, ScatteringProblem
from .._arrays.fields.gates import Quadrature, flux
from .._arrays.fields.radiation import PowerBalance
from .._arrays.fields.scattering import Scattering
from .._arrays.geometry.array import Array
from .._arrays.scatter import check_arrays, checked_drive, scatter
from .._arrays.sources import PlaneWave, Source, line_sources
from .._convergence import Accuracy, worst
from .._errors import InputError, SolverError, as_count, as_positive
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, HIGHEST_ORDER, TIGHTEST_TOLERANCE, Model
from .._summary import counted, span
from .._types import Complexes, Floats, as_complex
from .adaptive import FAINTEST, AdaptiveSweep, Amplitudes, Sample, Stretch, mixed
from .peaks import unresolved_peak

# The amplitudes of so many numbers are filled in at a time.
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The response of an array over many frequencies, as returned by `spectrum`.

    Every array of results has the shape (frequency, source), followed by any axis that is named below.

    Attributes
    ----------
    array
        The finite crystal.
    omega
        The frequencies Ω, in radians per length, in the order in which they were given.
    sources
        The sources.
    probe
        The complex total field at each probe, along a last axis.
    power
        The power through each gate, along a last axis.
    far_field
        The far-field pattern at each angle, along a last axis: see `Scattering.far_field`.
    scattering_width, absorption_width
        The cross-sections, which are lengths. They are NaN except for a `PlaneWave`.
    emission
        The power given out, over that in the bare host. It is NaN except for line sources.
    residual
        The greatest relative residual among the linear solves on which each result rests.
    solves
        The number of times that the array was solved.
    accuracy
        The highest multipole order, the estimated error of the order and the fit together, and any warnings.
    """

    array: Array
    omega: Floats
    sources: tuple[Source, ...]
    probe: Complexes
    power: Floats
    far_field: Complexes
    scattering_width: Floats
    absorption_width: Floats
    emission: Floats
    residual: Floats
    solves: int
    accuracy: Accuracy

    def __repr__(self) -> str:
        size = f"{counted(len(self.sources), 'source')} at {counted(len(self.omega), 'value')} of Ω"
        return f"<Spectrum of {size} ({span(self.omega)}), from {counted(self.solves, 'solve')}; {self.accuracy}>"


def spectrum(
    array: Array,
    omega: ArrayLike,
    sources: Source | Sequence[Source],
    *,
    probes: ArrayLike | None = None,
    gates: Sequence[ArrayLike] = (),
    far_field: int = 0,
    adaptive: bool = True,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
) -> Spectrum:
    """Compute the response of a finite array at many frequencies, from solves at a few of them.

    A rational function is fitted to the solves until it predicts new ones to the tolerance. Where it does not, each
    frequency is solved.

    Parameters
    ----------
    array
        The finite crystal. Its materials may have loss.
    omega
        The frequencies Ω, in radians per length, in any order. Thousands cost little more than twenty.
    sources
        One or several of `PlaneWave`, `LineSource`, `Beam` and `Together`.
    probes
        Points of shape (point, 2), at which the field is wanted. By default there are none.
    gates
        Polylines, each of shape (corner, 2), through which the power is wanted. By default there are none.
    far_field
        The number of directions of the far field, evenly spaced anticlockwise from the +x axis. The default is 0.
    adaptive
        If it is false, each frequency is solved, and a warning says if a peak seems to lie between two of them.
    model, tolerance, order, method
        As for `scatter`.

    Returns
    -------
    Spectrum

    Raises
    ------
    SolverError
        If the linear solve does not converge at some frequency.

    Examples
    --------
    >>> import numpy as np
    >>> from valleysweep.solver import Array, LineSource, simple_square, spectrum
    >>> cavity = Array.picture(simple_square("D"), ["AAA", "A.A", "AAA"])
    >>> found = spectrum(cavity, np.linspace(2, 3, 1001), LineSource((0, 0)), tolerance=1e-3)
    >>> round(float(found.omega[found.emission.argmax()]), 2), found.solves < 30
    (2.43, True)
    """
    found, failure = spectrum_or_failure(
        array, omega, sources, probes, gates, far_field, adaptive, Model(model, tolerance, order), method
    )
    if failure:
        raise failure
    return found


def as_frequencies(omega: ArrayLike) -> Floats:
    frequencies = np.array([as_positive("omega", value) for value in np.ravel(omega).tolist()])
    if not len(frequencies):
        raise InputError("omega", "must be one or more frequencies")
    return frequencies


def spectrum_or_failure(
    array: Array,
    omega: ArrayLike,
    sources: Source | Sequence[Source],
    probes: ArrayLike | None,
    gates: Sequence[ArrayLike],
    far_field: int,
    adaptive: bool,
    model: Model,
    method: Method = "auto",
) -> tuple[Spectrum, SolverError | None]:
    """The spectrum, with NaN wherever a solve has failed, and the error of one such solve."""
    array, given, angles = array._as_flagged(), as_frequencies(omega), as_count("far_field", far_field, 0)
    rising, back = np.unique(given, return_inverse=True)
    for extreme in rising[[0, -1]].tolist():
        check_arrays([array], extreme, model, method)
    listed, observables = checked_drive([array], sources, probes, gates, None, angles > 0)
    observables = replace(observables, picture=np.empty((0, 2)))  # Otherwise one of the whole array is assumed.
    meter = _Outputs(listed, observables, angles, float(rising[-1]))
    problem = ScatteringProblem(
        [DrivenArray(array, listed, observables)], rising[-1], model, method, line_sources(listed), observables.probes
    )
    sweep, results = AdaptiveSweep(problem, rising, meter), meter.blank(len(rising))
    accuracies, failure = [], None
    for stretch in sweep.stretches(adaptive) if len(array._rods) else _in_bare_host(array, rising, listed, meter):
        if not isinstance(stretch, Stretch):
            failure = stretch[1]
            continue
        accuracies.append(stretch.accuracy)
        results["residual"][stretch.places] = np.max([sample.solved.residual for sample in stretch.samples], axis=0)
        size = len(stretch.places) * sum(each.size for each in stretch.samples[0].amplitudes.values())
        for rows in np.array_split(
            np.arange(len(stretch.places)), min(len(stretch.places), 1 + size // _NUMBERS_AT_ONCE)
        ):
            places = stretch.places[rows]
            for name, values in meter.outputs(rising[places], mixed(stretch.mixing[rows], stretch.samples)).items():
                results[name][places] = values
    accuracy = worst(accuracies) if accuracies else Accuracy(0, math.nan)
    if not adaptive:
        curves = [np.abs(results["probe"]) ** 2, *(results[name] for name in ("power", "scattering_width", "emission"))]
        accuracy = accuracy.warned(unresolved_peak(rising, curves) or "")
    in_order = {name: values[back] for name, values in results.items()}
    return Spectrum(array, given, listed, **in_order, solves=sweep.solves, accuracy=accuracy), failure


def _in_bare_host(array: Array, omega: Floats, sources: Sequence[Source], meter: "_Outputs") -> list[Stretch]:
    solutions = (scatter(array, each, sources) for each in omega.tolist())
    samples = (Sample(solved, meter.amplitudes(solved)) for solved in solutions)
    return [Stretch(np.array([place]), [sample], np.ones((1, 1), complex)) for place, sample in enumerate(samples)]


class _Outputs:
    """Powers are not analytic in Ω. So the complex amplitudes are fitted, at points that stay the same throughout."""

    def __init__(self, sources: Sequence[Source], observables: FieldObservables, angles: int, top: float) -> None:
        self._sources, self._probes, self._gates, self._top = sources, observables.probes, observables.gates, top
        self._angles = 360 * np.arange(angles) / max(angles, 1)
        self._sizes = np.abs([source.amplitude for source in sources])
        self._quadratures: list[Quadrature] = []
        self._reach = 0

    def blank(self, frequencies: int) -> dict[str, np.ndarray]:
        shape, probes = (frequencies, len(self._sources)), 0 if self._probes is None else len(self._probes)
        found = {
            name: np.full(shape, math.nan) for name in ("scattering_width", "absorption_width", "emission", "residual")
        }
        counts = {
            "probe": (probes, complex),
            "power": (len(self._gates), float),
            "far_field": (len(self._angles), complex),
        }
        return found | {name: np.full((*shape, count), kind(math.nan)) for name, (count, kind) in counts.items()}

    def amplitudes(self, solved: Scattering) -> Amplitudes:
        if not self._reach:  # The highest frequency needs the most points on a gate, and the most radiated waves.
            at_top = replace(solved, omega=self._top, _tails=())
            self._quadratures = [at_top._quadrature(gate) for gate in self._gates]
            self._reach = at_top._far_with_tails[1].shape[1] // 2 + HIGHEST_ORDER
        found = solved._balance(self._reach)._asdict()
        found |= {f"gate {at}": solved._on_gate(each).swapaxes(0, 1) for at, each in enumerate(self._quadratures)}
        if self._probes is not None:  # The error of a fast sum would be noise to the fit.
            found["probe"] = replace(solved, tolerance=TIGHTEST_TOLERANCE).field(self._probes)
        return found | ({"far_field": solved.far_field(self._angles)} if len(self._angles) else {})

    def outputs(self, omega: Floats | float, amplitudes: Amplitudes) -> dict[str, np.ndarray]:
        """The amplitudes have a first axis of frequencies, if `omega` has one."""
        balance = PowerBalance(*(amplitudes[name] for name in PowerBalance._fields))
        planes = np.where([isinstance(source, PlaneWave) for source in self._sources], self._sizes**-2.0, math.nan)
        per_plane = 4 / np.asarray(omega)[..., None] * planes
        found: dict[str, np.ndarray] = {name: amplitudes[name] for name in ("probe", "far_field") if name in amplitudes}
        found |= {"scattering_width": per_plane * balance.scattered, "absorption_width": per_plane * balance.absorbed}
        gates = ((np.moveaxis(amplitudes[f"gate {at}"], -2, 0), each) for at, each in enumerate(self._quadratures))
        powers = [flux(local, quadrature.normals) for local, quadrature in gates]
        return found | {"emission": balance.emission} | ({"power": np.stack(powers, axis=-1)} if powers else {})

    def misfit(self, solved: Scattering, actual: Amplitudes, predicted: Amplitudes) -> float:
        """Each error is relative to the scale by which the order is chosen, or to less."""
        true, guessed = (self.outputs(solved.omega, each) for each in (actual, predicted))
        floor = FAINTEST * self._sizes[:, None]
        scales = {name: np.abs(values) for name, values in true.items()}
        scales["emission"] = np.maximum(scales["emission"], FAINTEST)
        if self._probes is not None:
            incident = np.abs(solved._incident(as_complex(self._probes), 0)[0])
            scales["probe"] = np.maximum(scales["probe"], np.maximum(incident, floor))
        for at, (places, normals, _) in enumerate(self._quadratures):
            incident = np.maximum(np.abs(solved._incident(places, 0)[0]), floor) ** 2 @ np.abs(normals)
            scales["power"][:, at] = np.maximum(scales["power"][:, at], incident)
        if "far_field" in scales:
            scales["far_field"] = np.maximum(scales["far_field"].max(axis=1, keepdims=True), floor / solved.omega**0.5)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = [np.abs(guessed[name] - true[name]) / scale for name, scale in scales.items()]
        return max(float(each[np.isfinite(each)].max(initial=0)) for each in errors)
