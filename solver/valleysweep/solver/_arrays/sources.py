"""Incident fields. Points are x + iy."""

import cmath
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .._errors import InputError, as_points, as_real
from .._types import Complexes, Point
from .waves import outgoing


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
        as_points("centre", self.centre)
        _check_amplitude(self.amplitude)


@dataclass(frozen=True)
class LineSource:
    """A line source, whose field is `amplitude` · H₀⁽¹⁾(Ω|r − at|).

    Parameters
    ----------
    at
        The position (x, y), which must lie outside the inclusions.
    amplitude
        A complex number other than zero, by default 1.
    """

    at: Point
    amplitude: complex = 1.0

    def __post_init__(self) -> None:
        as_points("at", self.at)
        _check_amplitude(self.amplitude)


@dataclass(frozen=True, init=False)
class Together:
    """The coherent sum of several sources, which acts as one source. It has no scattering or absorption width.

    Parameters
    ----------
    sources
        The plane waves and line sources. Their complex amplitudes set their relative phases.
    """

    sources: tuple[PlaneWave | LineSource, ...]

    def __init__(self, sources: Iterable["Source"]) -> None:
        listed = list(sources) if isinstance(sources, Iterable) else []
        if not listed or not all(isinstance(source, Source) for source in listed):
            raise InputError("together", "must be a list of one or more of PlaneWave and LineSource")
        object.__setattr__(self, "sources", tuple(part for source in listed for part in parts_of(source)))

    @property
    def amplitude(self) -> complex:
        """The amplitude of the strongest of the sources."""
        return max((source.amplitude for source in self.sources), key=abs)


Source = PlaneWave | LineSource | Together


def parts_of(source: Source) -> tuple[PlaneWave | LineSource, ...]:
    return source.sources if isinstance(source, Together) else (source,)


def lines_of(source: Source) -> list[LineSource]:
    return [part for part in parts_of(source) if isinstance(part, LineSource)]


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
            return np.asarray(source.amplitude * outgoing(omega, points - complex(*source.at), order)[::-1].T)
    # Travelling at the angle ψ: f_m = iᵐ e^{−imψ} times its value at the point.
    backwards = cmath.rect(1, -math.radians(source.from_degrees + 180))
    values = source.amplitude * np.exp(1j * omega * ((points - complex(*source.centre)) * backwards).real)
    return np.asarray(values[:, None] * (1j * backwards) ** np.arange(-order, order + 1))
