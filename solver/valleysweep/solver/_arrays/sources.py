"""Incident fields. Points are x + iy."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from .._errors import InputError, as_count, as_points, as_positive, as_real
from .._types import Complexes, Floats, Point
from .waves import outgoing

# Beyond this order, a line source's waves about a rod would leave the range of a double at a low frequency.
HIGHEST_SOURCE_ORDER = 12

# A beam is summed by Gauss quadrature. This many nodes give twelve digits where the phase turns by up to the second
# number of radians on each side of a panel's middle.
(_NODES, _WEIGHTS), _PANEL_PHASE = np.polynomial.legendre.leggauss(24), 20.0
# A Gaussian exp(−x²) is below the rounding of a double beyond this.
_GAUSSIAN_REACH = 6.1
_TERMS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class PlaneWave:
    """An incident plane wave.

    Parameters
    ----------
    from_degrees
        The direction *from* which it arrives, anticlockwise from the +x axis. At 180 it travels along +x.
    centre
        The point at which the field equals `amplitude`, by default the origin.
    amplitude
        A complex number other than zero, by default 1.
    """

    from_degrees: float
    centre: Point = (0.0, 0.0)
    amplitude: complex = 1.0

    def __post_init__(self) -> None:
        as_real("from_degrees", self.from_degrees)
        _keep_as_point(self, "centre")
        _check_amplitude(self.amplitude)


@dataclass(frozen=True)
class LineSource:
    """A line source, whose field is `amplitude` · H_m⁽¹⁾(Ωr) e^{imθ}, in polar coordinates about `at`.

    Parameters
    ----------
    at
        The position (x, y), which must lie outside the inclusions.
    amplitude
        A complex number other than zero, by default 1.
    order
        The angular order m, from −12 to 12. The default is 0, a monopole. The orders ±1 are chiral sources, whose
        phase turns anticlockwise or clockwise, and which can choose a valley.
    """

    at: Point
    amplitude: complex = 1.0
    _: KW_ONLY
    order: int = 0

    def __post_init__(self) -> None:
        _keep_as_point(self, "at")
        _check_amplitude(self.amplitude)
        if as_count("order", self.order, -HIGHEST_SOURCE_ORDER) > HIGHEST_SOURCE_ORDER:
            raise InputError("order", f"must be at most {HIGHEST_SOURCE_ORDER}, not {self.order}")


@dataclass(frozen=True)
class Beam:
    """A Gaussian beam, which solves the wave equation exactly.

    It is the sum of the plane waves at angles α from its axis, within ±90°, with the weights
    cos α · exp(−(Ω · waist · sin α / 2)²).

    Parameters
    ----------
    from_degrees
        The direction *from* which it arrives, anticlockwise from the +x axis.
    waist
        The distance from the axis at which a wide beam's field has fallen by the factor e, at its focus.
    focus
        The point at which it is narrowest and equals `amplitude`, by default the origin.
    amplitude
        A complex number other than zero, by default 1.
    """

    from_degrees: float
    waist: float
    focus: Point = (0.0, 0.0)
    amplitude: complex = 1.0

    def __post_init__(self) -> None:
        as_real("from_degrees", self.from_degrees)
        as_positive("waist", self.waist)
        _keep_as_point(self, "focus")
        _check_amplitude(self.amplitude)


Wave = PlaneWave | LineSource | Beam


@dataclass(frozen=True, init=False)
class Together:
    """The coherent sum of several sources, which acts as one source. It has no scattering or absorption width.

    Parameters
    ----------
    sources
        The plane waves, line sources and beams. Their complex amplitudes set their relative phases.
    """

    sources: tuple[Wave, ...]

    def __init__(self, sources: Iterable["Source"]) -> None:
        listed = list(sources) if isinstance(sources, Iterable) else []
        if not listed or not all(isinstance(source, Source) for source in listed):
            raise InputError("together", "must be a list of one or more of PlaneWave, LineSource and Beam")
        object.__setattr__(self, "sources", tuple(part for source in listed for part in parts_of(source)))

    @property
    def amplitude(self) -> complex:
        """The amplitude of the strongest of the sources."""
        return max((source.amplitude for source in self.sources), key=abs)


Source = Wave | Together


def parts_of(source: Source) -> tuple[Wave, ...]:
    return source.sources if isinstance(source, Together) else (source,)


def lines_of(source: Source) -> list[LineSource]:
    return [part for part in parts_of(source) if isinstance(part, LineSource)]


def only_emits(source: Source) -> bool:
    """Whether it consists of line sources alone, and so has an emission."""
    return all(isinstance(part, LineSource) for part in parts_of(source))


def place_of(wave: Wave) -> Point:
    return wave.at if isinstance(wave, LineSource) else wave.focus if isinstance(wave, Beam) else wave.centre


def _keep_as_point(source: object, name: str) -> None:
    """A list or a NumPy array becomes a tuple, since sources are compared and hashed."""
    if len(points := as_points(name, getattr(source, name))) != 1:
        raise InputError(name, "must be one point (x, y)")
    if not isinstance(getattr(source, name), tuple):
        object.__setattr__(source, name, tuple(points[0].tolist()))


def _check_amplitude(amplitude: complex) -> None:
    if not 1e-100 < abs(amplitude) < 1e100:
        raise InputError("amplitude", "must be finite and not zero")


def line_sources(sources: Sequence[Source]) -> Complexes:
    """The positions of all the line sources among these sources."""
    return np.array([complex(*line.at) for source in sources for line in lines_of(source)], dtype=complex)


def expansion(source: Source, omega: float, points: Complexes, order: int) -> Complexes:
    """The f_m in Σ f_m J_m(Ωρ) e^{imθ} about each point, for m = −order…order. f₀ is the field. Shape (point, m)."""
    if isinstance(source, Together):
        with np.errstate(invalid="ignore"):
            return np.asarray(sum(expansion(part, omega, points, order) for part in source.sources))
    if isinstance(source, LineSource):
        with np.errstate(all="ignore"):  # On the source itself the field is not finite.
            reach = order + abs(source.order)
            waves = outgoing(omega, points - complex(*source.at), reach)[::-1]
            return np.asarray(source.amplitude * waves[reach - source.order - order :][: 2 * order + 1].T)
    if isinstance(source, Beam):
        return _beam_expansion(source, omega, points - complex(*source.focus), order)
    # Travelling at the angle ψ: f_m = iᵐ e^{−imψ} times its value at the point.
    backwards = cmath.rect(1, -math.radians(source.from_degrees + 180))
    values = source.amplitude * np.exp(1j * omega * ((points - complex(*source.centre)) * backwards).real)
    return np.asarray(values[:, None] * (1j * backwards) ** np.arange(-order, order + 1))


def _beam_expansion(beam: Beam, omega: float, offsets: Complexes, order: int) -> Complexes:
    angles, weights = _beam_quadrature(omega * beam.waist / 2, omega * np.abs(offsets).max(initial=0) + order)
    backwards = np.exp(-1j * (angles + math.radians(beam.from_degrees + 180)))
    terms = beam.amplitude * weights[:, None] * (1j * backwards[:, None]) ** np.arange(-order, order + 1)
    runs = np.array_split(offsets, max(1, min(len(offsets), len(offsets) * len(angles) // _TERMS_AT_ONCE)))
    return np.concatenate([np.exp(1j * omega * np.outer(run, backwards).real) @ terms for run in runs])


def _beam_quadrature(sharpness: float, phase_rate: float) -> tuple[Floats, Floats]:
    """The angles α of a beam's plane waves, and weights that sum to 1, for a phase that turns at this rate with α."""
    widest = math.asin(min(1.0, _GAUSSIAN_REACH / sharpness))
    panels = math.ceil(widest * (phase_rate + 2 * _GAUSSIAN_REACH * sharpness + 1) / _PANEL_PHASE)
    angles = widest * ((2 * np.arange(panels)[:, None] + 1 + _NODES) / panels - 1).ravel()
    weights = np.tile(_WEIGHTS, panels) * np.cos(angles) * np.exp(-((sharpness * np.sin(angles)) ** 2))
    return angles, weights / weights.sum()
