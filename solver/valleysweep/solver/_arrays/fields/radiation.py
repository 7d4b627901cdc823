"""What an array and its line sources send to infinity, and the balance of power: methods.md (9.13) and (9.14)."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._types import Complexes, Floats
from ..sources import LineSource, Source, lines_of, only_emits
from ..waves import regular


def pattern(omega: float, centre: complex, coefficients: Complexes, orders: np.ndarray, angles: Floats) -> Complexes:
    """The far field (column, angle) of Σ a_n H_n e^{inθ} about a centre, from the coefficients (column, n)."""
    delay = np.exp(-1j * omega * (centre * np.exp(-1j * angles)).real)
    factor = math.sqrt(2 / (math.pi * omega)) * cmath.exp(-0.25j * math.pi)
    return np.asarray(factor * delay * (coefficients @ np.exp(1j * np.outer(orders, angles - math.pi / 2))))


def own_pattern(source: Source, omega: float, angles: Floats) -> Complexes:
    """The far field of its line sources in the bare host."""
    each = (
        pattern(omega, complex(*line.at), np.array([[line.amplitude]]), np.array([line.order]), angles)[0]
        for line in lines_of(source)
    )
    return sum(each, np.zeros(len(angles), complex))


def _moved(line: LineSource, omega: float, centre: complex, orders: np.ndarray) -> Complexes:
    """A line source as outgoing waves of these orders about another centre, by Graf's theorem."""
    reach = int(np.abs(line.order - orders).max())
    waves = regular(omega, np.array([centre - complex(*line.at)]), reach)[:, 0]
    return np.asarray(line.amplitude * waves[reach + line.order - orders])


def own_waves(sources: Sequence[Source], omega: float, centre: complex, reach: int) -> Complexes:
    """The line sources of each source as outgoing waves about a centre, up to an order. Shape (source, n)."""
    orders, found = np.arange(-reach, reach + 1), np.zeros((len(sources), 2 * reach + 1), complex)
    for row, source in zip(found, sources, strict=True):
        for line in lines_of(source):
            row += _moved(line, omega, centre, orders)
    return found


def bare_power(source: Source, omega: float) -> float:
    """What a source emits in the bare host, in units of 4/Ω. It is NaN unless it consists of line sources."""
    if not only_emits(source):
        return math.nan
    lines = lines_of(source)
    if len(lines) == 1:
        return abs(source.amplitude) ** 2
    at_each = ((to, _moved(line, omega, complex(*to.at), np.array([to.order]))[0]) for to in lines for line in lines)
    return float(sum((to.amplitude.conjugate() * wave).real for to, wave in at_each))


class PowerBalance(NamedTuple):
    """Amplitudes that are analytic in Ω, and from which powers follow in units of 4/Ω.

    Their first axis is the source, unless an axis of frequencies comes before it.
    """

    radiated: Complexes
    """The outgoing waves of the rods and the line sources together, about one centre."""
    lost: Complexes
    lost_dual: Complexes
    """The power that is absorbed is Re Σ conj(lost) · lost_dual."""
    rest: Complexes
    """The power of line sources that those leave out: beyond the orders of `radiated`, or absorbed in a tail."""
    bare: Complexes

    @property
    def scattered(self) -> Floats:
        return np.asarray((np.abs(self.radiated) ** 2).sum(axis=-1))

    @property
    def absorbed(self) -> Floats:
        return np.asarray((self.lost.conj() * self.lost_dual).real.sum(axis=-1))

    @property
    def emission(self) -> Floats:
        """A sum of positive powers, which keeps its digits deep in a gap, where 1 + Re φ would lose them."""
        bare = np.where(self.bare.real > 0, self.bare.real, math.nan)
        return np.asarray((self.scattered + self.absorbed + np.maximum(self.rest.real, 0)) / bare)
