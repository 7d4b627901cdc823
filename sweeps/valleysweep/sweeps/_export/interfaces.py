"""A block of cells that holds a job's interface: the crystal, its partner, and any rows between them."""

import math

import numpy as np

from valleysweep.solver import Array, Cell, OverlapError

from .._designs import Partners
from .._errors import refusal
from .._limits import Limits
from .._store.results import Results
from .query import GeometryQuery


def interface_block(
    results: Results, design: int, cell: Cell, partner: Cell, query: GeometryQuery, limits: Limits
) -> tuple[Array, str, str]:
    """The array; what it is, in words; and a warning if it has too few rows. Raises `InputError` if it cannot be made.

    The upper crystal has the rows j ≥ 0, as when it was solved, and the rows between follow from j = −1 downwards.
    """
    assert query.size
    given = enumerate(getattr(results.job.spec, "between", None) or ())
    between = [Partners(results.job.designs, row, f"between[{place}]").of(design, cell) for place, row in given]
    if between and query.side:
        raise refusal("side", "must be 0, since a job with rows between has no other")
    cells = [cell, partner, *between]
    limits.check("exported_inclusions", math.prod(query.size) * max(len(each.radii) for each in cells), "block")
    steps = Array.block(cell, *query.size).steps

    def joined(side: int) -> Array:
        depth = -1 - steps[:, 1]
        layout = np.select([depth < 0, depth < len(between)], [side, 2 + depth], 1 - side)
        return Array(cell, steps, cells=cells, layout=layout)

    chosen = _guiding_side(results, design) if query.side is None else query.side
    try:
        array = joined(side := chosen or 0)
    except OverlapError:
        if chosen is not None or between:
            raise
        array = joined(side := 1)
    rows = " above ".join(each.mask for each in (cells[side], *between, cells[1 - side]))
    words = "{} × {} cells".format(*query.size) + f" across side {side} of the interface ({rows})"
    least = 2 * (len(between) + 1)
    warning = f"block: has too few rows to reach the lower crystal; give at least {least}" * (query.size[1] < least)
    return array, words, warning


def _guiding_side(results: Results, design: int) -> int | None:
    """Return the side with the optimised single-mode range, or else the widest one, or None if the job found none."""
    if "guided_side" not in results.dataset or results.status[design] != "done":
        return None
    stored = results.dataset.isel(design=design)
    widest = int(np.nan_to_num(stored["guided_relative"].values).argmax())
    side = float(stored["guided_side"].values[int(stored["best_gap"]) - 1 if "best_gap" in stored else widest])
    return None if math.isnan(side) else int(side)
