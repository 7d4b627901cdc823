"""A lattice and its positions in the solver's own units, and the layout of the matrix F on them."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .._geometry.cell import centre_distances
from .._geometry.lattice import Lattice
from .._types import Floats, Integers, Point

# Offsets that agree to this many decimals share their lattice sums.
_OFFSET_DECIMALS = 12


@dataclass(frozen=True, eq=False)
class Frame:
    """The data that all masks and radii of a geometry share. Lengths are in units of `length`, so that the cell has
    area 1."""

    length: float
    lattice: Lattice
    positions: Floats
    spacing: float
    """The least distance ℓ between two centres. Sums of order l are stored times (ℓ/2)^|l|, to stay in range."""
    offsets: Floats
    """The distinct d = X_i − X_j, one of each pair ±d."""
    offset_of: Integers
    """For each (i, j), its row in `offsets`."""
    reversed: Integers
    """For each (i, j), 1 where that row holds X_j − X_i."""


@lru_cache(maxsize=16)
def _of_unit_area(lattice: Lattice) -> Lattice:
    """The lattice scaled to unit area. All its frames share one object, and so its cached properties."""
    return Lattice(*(lattice.reduced.vectors / math.sqrt(lattice.area)))


@lru_cache(maxsize=16)
def frame_of(lattice: Lattice, positions: tuple[Point, ...]) -> Frame:
    length = math.sqrt(lattice.area)
    places = np.array(positions) / length
    between = (places[:, None] - places).reshape(-1, 2)
    rounded = np.round(between, _OFFSET_DECIMALS)
    signs = np.where((rounded[:, 0] < 0) | ((rounded[:, 0] == 0) & (rounded[:, 1] < 0)), -1, 1)[:, None]
    _, firsts, rows = np.unique(rounded * signs + 0.0, axis=0, return_index=True, return_inverse=True)
    square = (len(places), len(places))
    return Frame(
        length=length,
        lattice=_of_unit_area(lattice),
        positions=places,
        spacing=float(centre_distances(lattice, positions).min()) / length,
        offsets=(between * signs)[firsts],
        offset_of=rows.reshape(square),
        reversed=(signs < 0).astype(np.int64).reshape(square),
    )


@dataclass(frozen=True, eq=False)
class SecularChannels:
    """The rows and columns of F, and where each of its entries finds its lattice sum.

    With u = λℓ²/4 and s_l = σ_l (ℓ/2)^|l|, scaling each channel by u^{|m|/2} leaves the entry u^μ s_{n−m}(X_i − X_j),
    where μ = min(|m|, |n|) if m and n have one sign and 0 otherwise. That has no branch point at λ = 0.
    """

    inclusion: Integers
    m: Integers
    row: Integers
    """For each entry, its index in a table's (offset, l)."""
    sign: Floats
    """For each entry, −1 where it is the conjugate of that sum: σ_l(−d) = σ_{−l}(d)*."""
    power: Integers
    """For each entry, μ."""


@lru_cache(maxsize=16)
def channels_of(frame: Frame, order: int) -> SecularChannels:
    """High orders come first: they are the weakest, so elimination without pivoting starts on a dominant diagonal."""
    count = len(frame.positions)
    m = np.repeat(sorted(range(-order, order + 1), key=abs, reverse=True), count)
    inclusion = np.tile(np.arange(count), 2 * order + 1)
    pairs = np.ix_(inclusion, inclusion)
    sign = 1 - 2 * frame.reversed[pairs]
    row = frame.offset_of[pairs] * (4 * order + 1) + sign * (m - m[:, None]) + 2 * order
    power = np.where(m * m[:, None] > 0, np.minimum(np.abs(m), np.abs(m)[:, None]), 0)
    return SecularChannels(inclusion, m, row, sign.astype(float), power)
