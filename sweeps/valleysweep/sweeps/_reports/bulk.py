"""The complete gaps of a design, for the figures of other kinds to shade."""

import math
from functools import lru_cache

from valleysweep.solver import Cell, Gap, SolverError, gaps
from valleysweep.solver._gaps.gaps import shared_gaps
from valleysweep.solver._model import Model

from .._kinds.gaps import gap_cost

# A figure is drawn while someone waits. Gaps that would take longer than this are left out, and the figure says so.
_LONGEST_SECONDS = 8.0


@lru_cache(maxsize=64)
def open_gaps(cell: Cell, count: int, model: Model) -> tuple[Gap, ...] | None:
    """The open gaps among `count` bands, over the whole zone, or None if they cannot be had promptly."""
    cost = gap_cost(cell, count, model)
    if cost.design_seconds + cost.geometry_seconds > _LONGEST_SECONDS:
        return None
    try:
        found = gaps(cell, count, model=model.name, tolerance=model.tolerance, order=model.order)
    except SolverError:
        return None
    return tuple(gap for gap in found if gap.state == "open")


def gaps_up_to(cell: Cell, partner: str, omega: float, model: Model) -> list[Gap] | None:
    """The gaps that both masks have, as far as `omega` at least."""
    # Weyl's law counts the bands of free space below Ω. Rigid circles add to them, with their perimeter.
    count = math.ceil(cell.lattice.area * omega**2 / (4 * math.pi) + omega * sum(cell.radii) / 2) + 3
    own, other = (open_gaps(cell.with_mask(mask), count, model) for mask in (cell.mask, partner))
    return None if own is None or other is None else shared_gaps(own, other)
