"""The unknowns of one cell of a box: a strength for each site and real wave.

Waves are real (1, cos θ, sin θ, cos 2θ, …), which makes the coupling complex symmetric. Each channel has a weight
w = √|T|, the largest that any layout gives it. Its outgoing coefficient is a = wx, and its response τ = T/w².
"""

from dataclasses import dataclass

import numpy as np

from ..._types import Complexes, Flags, Floats, Integers

# A channel whose |T| is below this would underflow, and scatters nothing that a double could show.
WEAKEST = 1e-290


@dataclass(frozen=True, eq=False)
class Channels:
    """They are listed by rising wave, so those of a lower order come first."""

    site: Integers
    wave: Integers
    """The row of the real basis."""
    weight: Floats

    @classmethod
    def weighted(cls, strength: Floats) -> "Channels":
        """From w², of shape (site, wave)."""
        wave, site = np.nonzero(strength.T >= WEAKEST)
        return cls(site, wave, np.sqrt(strength[site, wave]))

    def __len__(self) -> int:
        return len(self.wave)


class Placement:
    """Where one layout's waves lie among the channels of a box.

    It converts between waves of shape (source, rod, wave) and grids of shape (source, channel, i, j).
    """

    def __init__(self, channels: Channels, shape: tuple[int, ...], places: tuple[Integers, ...], order: int) -> None:
        (i, j, site), (columns, rows, sites) = places, shape
        numbers = np.full((sites, 2 * order + 1), len(channels))  # A wave that has no channel is put in a spare one.
        numbers[channels.site, channels.wave] = np.arange(len(channels))
        self.where: Integers = (numbers[site] * columns + i[:, None]) * rows + j[:, None]
        """Each (rod, wave)'s place in a flattened grid."""
        self.weights: Floats = np.append(channels.weight, 1.0)[numbers[site]]
        self._inverse_weights = np.append(1 / channels.weight, 0.0)[numbers[site]]
        self._shape = (len(channels) + 1, columns, rows)

    def put(self, waves: Complexes) -> Complexes:
        grid = np.zeros((len(waves), *self._shape), dtype=complex)
        for flat, own in zip(grid.reshape(len(grid), -1), waves, strict=True):
            flat[self.where] = own
        return grid[:, :-1]

    def _take(self, grid: Complexes) -> Complexes:
        """A wave that has no channel is given an arbitrary value, which a weight of 0 must remove."""
        if not grid.size:
            return np.zeros((len(grid), *self.where.shape), dtype=complex)
        return np.asarray(grid.reshape(len(grid), -1).take(self.where, axis=1, mode="clip"))

    def strengths(self, outgoing: Complexes) -> Complexes:
        """x = a/w"""
        return self.put(outgoing * self._inverse_weights)

    def outgoing(self, strengths: Complexes) -> Complexes:
        """a = wx"""
        return np.asarray(self._take(strengths) * np.where(self._inverse_weights, self.weights, 0.0))

    def regular(self, fields: Complexes) -> Complexes:
        """f = b/w"""
        return np.asarray(self._take(fields) * self._inverse_weights)


def strongest(scattering: Complexes, used: Flags) -> Floats:
    """The greatest |T| on each (site, wave)."""
    sizes = np.abs(scattering)
    return np.array([sizes[on_site].max(axis=0, initial=0) for on_site in used.T])
