"""The range of frequencies that lies in a gap of both of two crystals."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from .._bands import bands
from .._bloch.cost import bands_below
from .._convergence import Accuracy, worst
from .._diagnostics import Diagnostic
from .._errors import InputError, as_count
from .._gaps.gaps import Gap, Gaps, gaps
from .._geometry.cell import Cell
from .._geometry.partners import are_inverse
from .._geometry.symmetry import symmetries
from .._model import Model

# The number of bands that is searched, as in `gaps`, unless a higher gap is asked for.
USUAL_BANDS = 6
# Only the number of the partner's bands below a gap is wanted, and one too many does no harm.
_ROUGH = 1e-2


class NoSharedGapError(InputError):
    """Two crystals have no gap in common, so nothing is confined to their interface."""

    accuracy = Accuracy(0, math.nan)
    """The accuracy of the gaps that were compared."""

    def known_to(self, *found: Gaps) -> "NoSharedGapError":
        self.accuracy = worst([each.accuracy for each in found])
        return self


@dataclass(frozen=True)
class SharedGap:
    number: int
    """The number of the cell's gap. The stop band under band 1 is gap 0."""
    lower: float
    upper: float
    edge_phases: list[float]
    """κ·α₁, from 0 to π, where a band touches either end."""
    accuracy: Accuracy
    stop_below: float
    """The top of the stop band under band 1 that both crystals share, or 0 if they share none."""


def shared_gap(
    cell: Cell, partner: Cell, number: int | None, model: Model, known: tuple[Gaps | None, Gaps | None]
) -> SharedGap:
    """Gap `number` of the cell, cut to the partner's gap that overlaps it most; or the widest such overlap.

    The cell's stop band under band 1 is taken only if it is asked for, as gap 0.
    """
    count = USUAL_BANDS if number is None else max(as_count("gap", number, 0), 1) + 1
    own = known[0] or gaps(cell, count, **model.keywords)
    if number is not None and number > len(own.gaps):
        raise InputError("gap", f"is {number}, but the gaps that were given end at {len(own.gaps)}")
    wanted = [gap for gap in own if gap.state == "open" and number in (None, gap.number)]
    if number == 0:
        wanted = _stop_band(own)
    if not wanted:
        cause = f"{cell.mask} has no gap among its lowest {len(own.gaps) + 1} bands"
        if number is None and own.stop_below > 0:
            cause += ", but only the stop band under band 1, which is gap 0"
        elif number == 0:
            cause = f"{cell.mask} has no stop band under band 1, since that band reaches down to zero frequency"
        elif number is not None:
            cause = f"gap {number} of {cell.mask} is not open: its bands are {own[number].state}"
        raise NoSharedGapError("gap", Diagnostic("no_gap", "{cause}", cause=cause)).known_to(own)

    theirs = known[1] or partner_gaps_for(cell, partner, own, wanted[-1].upper, model)
    others = [*_stop_band(theirs), *(gap for gap in theirs if gap.state == "open")]
    pairs = [pair for pair in itertools.product(wanted, others) if _overlap(pair) > model.tolerance * pair[0].upper]
    # A gap between two bands meets the partner's stop band only if it overlaps none of the partner's other gaps.
    best = max(pairs, key=lambda pair: (number == 0 or pair[1].number > 0, _overlap(pair)), default=None)
    if best is None:
        template = "the two crystals share no gap: {mask} has {own:and}, and the partner {partner} has {theirs:and}"
        listed = {"own": _listed(wanted), "theirs": _listed(others) or ["none so low"]}
        cause = Diagnostic("no_shared_gap", template, mask=cell.mask, partner=partner.mask, **listed)
        raise NoSharedGapError("partner", cause).known_to(own, theirs)

    lower, upper = max(gap.lower for gap in best), min(gap.upper for gap in best)
    places = [gap.lower_wavevector for gap in best if math.isclose(gap.lower, lower, rel_tol=model.tolerance)]
    places += [gap.upper_wavevector for gap in best if math.isclose(gap.upper, upper, rel_tol=model.tolerance)]
    phases = [
        abs(math.remainder(phase, 2 * math.pi)) for phase in np.dot(places, cell.lattice.first) if np.isfinite(phase)
    ]
    accuracy, stop_below = worst([own.accuracy, theirs.accuracy]), min(own.stop_below, theirs.stop_below)
    return SharedGap(best[0].number, lower, upper, phases, accuracy, stop_below)


def _stop_band(found: Gaps) -> list[Gap]:
    """The range under band 1, if there is one. That band is lowest at the centre of the Brillouin zone."""
    return [Gap(0, "open", 0.0, found.stop_below, upper_wavevector=(0.0, 0.0))] if found.stop_below > 0 else []


def partner_gaps_for(cell: Cell, partner: Cell, own: Gaps, omega: float, model: Model) -> Gaps:
    """The partner's gaps up to Ω at least. The cell's `own` are reused if the partner is a symmetric image of it."""
    return own if same_bands(cell, partner) else gaps_up_to(partner, omega, model)


def same_bands(cell: Cell, other: Cell) -> bool:
    """Whether one is the other's image, under inversion or under a symmetry of their geometry."""
    if cell.materials != other.materials or len(cell.radii) != len(other.radii):
        return False
    switched = (cell.positions, cell.radii, cell.shapes) == (other.positions, other.radii, other.shapes)
    if switched and any(symmetry.image(cell.mask) == other.mask for symmetry in symmetries(cell)):
        return True
    return are_inverse(cell, other)


def gaps_up_to(cell: Cell, omega: float, model: Model) -> Gaps:
    """All gaps that begin below Ω. No more bands lie below such a gap than lie below Ω at any one wavevector."""
    anywhere = np.array([0.29, 0.13]) @ cell.lattice.reciprocal.vectors
    rough = bands(cell, anywhere, bands_below(cell, omega), model=model.name, tolerance=_ROUGH).omega
    return gaps(cell, max(int((rough < omega * (1 + 2 * _ROUGH)).sum()), 1) + 1, **model.keywords)


def _overlap(pair: tuple[Gap, Gap]) -> float:
    return min(gap.upper for gap in pair) - max(gap.lower for gap in pair)


def _listed(found: list[Gap]) -> list[str]:
    template = "gap {gap} at {edges:frequency}"
    return [Diagnostic("gap", template, gap=gap.number, edges=(gap.lower, gap.upper)) for gap in found]
