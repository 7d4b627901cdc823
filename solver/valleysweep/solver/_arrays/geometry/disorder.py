"""Random changes to an array's inclusions."""

import math
from dataclasses import KW_ONLY, dataclass

import numpy as np
from scipy import special

from ..._diagnostics import Diagnostic
from ..._errors import InputError, as_count, as_non_negative, as_positive
from ..._geometry.cell import Cell
from ..._geometry.lattice import SAME_LENGTH
from ..._types import Flags, Floats, Integers
from .inclusions import InclusionTable

# A seed and the number of a realisation are each one word of the generator's state.
_WORD = 2**64


@dataclass(frozen=True)
class Disorder:
    """Random errors in the inclusions of an array, for `Array.with_disorder`.

    An inclusion's errors depend only on the seed, the number of the realisation and the inclusion's place in the
    lattice. So they are the same in a larger array or another layout, and the inclusions that are stuck at 1 % are
    among those that are stuck at 2 %.

    Parameters
    ----------
    radius
        The standard deviation of a normal error in each radius, as a length. The default is 0. Another shape is
        scaled with the radius of its bounding circle.
    position
        The standard deviation of a normal error in each x and each y, as a length. The default is 0.
    stuck
        The probability that an inclusion fails to switch, and so has the letter that the other of the two crystals
        gives it. The default is 0.
    within
        Only cells whose origin lies within this distance of (0, 0) are affected. By default all are.
    seed
        The seed of the random numbers, from 0 (the default) to 2⁶⁴ − 1.
    angle_degrees
        The standard deviation of a normal error in the angle of each shape. The default is 0.
    """

    radius: float = 0.0
    position: float = 0.0
    stuck: float = 0.0
    within: float | None = None
    seed: int = 0
    _: KW_ONLY
    angle_degrees: float = 0.0

    def __post_init__(self) -> None:
        for name in ("radius", "position", "stuck", "angle_degrees"):
            as_non_negative(name, getattr(self, name))
        if self.stuck > 1:
            raise InputError("stuck", f"is a chance, between 0 and 1: for {self.stuck:g} % give {self.stuck / 100:g}")
        if self.within is not None:
            as_positive("within", self.within)
        check_word("seed", self.seed)


def check_word(field: str, value: int) -> None:
    if as_count(field, value, 0) >= _WORD:
        raise InputError(field, "must be below 2⁶⁴")


@dataclass(frozen=True)
class Realisation:
    disorder: Disorder
    number: int
    partner: Cell | None
    """The cell whose letters the stuck inclusions of the first crystal take."""
    cells: int | None = None
    """If it is given, only this many of the array's first cells are disordered."""

    def touches(self, origins: Floats) -> Flags:
        """Flag the cells that this realisation may change."""
        disorder = self.disorder
        amounts = disorder.radius, disorder.position, disorder.stuck, disorder.angle_degrees
        reach = (disorder.within or math.inf) if any(amounts) else -1.0
        among_first = np.arange(len(origins)) < (self.cells or math.inf)
        return np.asarray(among_first & (np.hypot(*origins.T) <= reach * (1 + SAME_LENGTH)))

    def spoilt_by(self, cause: str) -> Diagnostic:
        return Diagnostic("realisation_impossible", "in realisation {number}, {cause}", number=self.number, cause=cause)

    def apply(self, inclusions: InclusionTable) -> None:
        disorder, touched = self.disorder, self.touches(inclusions.steps @ inclusions.lattice.vectors)
        if not touched.any():
            return
        chosen = np.flatnonzero(touched[inclusions.step])
        cells = inclusions.steps[touched], np.bincount(inclusions.step)[touched]
        draws = self._draws(*cells)
        if self.partner is not None:
            _stick(inclusions, chosen[draws[:, 0] < disorder.stuck], self.partner)
        solid = inclusions.solid[chosen]
        chosen, normal = chosen[solid], special.ndtri(draws[solid, 1:])
        if disorder.radius:
            radii = inclusions.radii[chosen] + disorder.radius * normal[:, 0]
            if radii.min(initial=1) <= 0:
                template = "{inclusion} has the radius {radius:length.3}, which is not positive"
                name, least = inclusions.name(chosen[radii.argmin()]), float(radii.min())
                cause = Diagnostic("radius_vanishes", template, inclusion=name, radius=least)
                raise InputError("disorder.radius", self.spoilt_by(cause))
            inclusions.resize(chosen, radii)
        if disorder.position:
            inclusions.move(chosen, disorder.position * normal[:, 1:])
        if disorder.angle_degrees:
            if not inclusions.has_shapes:
                raise InputError("disorder.angle_degrees", "has no effect on circles; give the crystal another shape")
            inclusions.turn(chosen, disorder.angle_degrees * special.ndtri(self._draws(*cells, _WORD // 2)[solid, 0]))

    def _draws(self, steps: Integers, sizes: Integers, start: int = 0) -> Floats:
        """Four numbers in (0, 1) for each inclusion of these cells. Another `start` gives four more.

        Philox is a keyed function of a counter, which here consists of the inclusion, i, j and the realisation. Unlike
        NumPy's distributions, its bits are the same in every version.
        """
        generator = np.random.Philox(key=self.disorder.seed)
        state, words = generator.state, []
        for (i, j), size in zip(steps.tolist(), sizes.tolist(), strict=True):
            state["state"]["counter"][:] = np.array([start, i % _WORD, j % _WORD, self.number], np.uint64)
            generator.state = state
            words.append(generator.random_raw(4 * size))
        return np.asarray(((np.concatenate(words) >> np.uint64(12)) + 0.5).reshape(-1, 4) / 2**52)


def check_switches(cell: Cell, partner: Cell) -> None:
    """Refuse a pair of cells between which nothing is switched."""
    if len(cell.mask) != len(partner.mask):
        raise InputError("disorder.stuck", "needs a partner with as many inclusions as the cell")
    if cell._made_of == partner._made_of:
        why = f"mask and partner have the same letters, {cell.mask}, so that no switch can stick"
        raise InputError("disorder.stuck", why)


def _stick(inclusions: InclusionTable, chosen: Integers, partner: Cell) -> None:
    """Give each chosen inclusion the other crystal's letter, unless a defect has already given it one."""
    chosen = chosen[inclusions.made_of[chosen] == inclusions.entry[chosen]]
    in_own = inclusions.layout[inclusions.step[chosen]] == 0
    for other, among in ((partner, chosen[in_own]), (inclusions.cells[0], chosen[~in_own])):
        for number, (letter, material) in enumerate(zip(other.mask, other._made_of, strict=True)):
            inclusions.switch(among[inclusions.number[among] == number], letter, material)
