"""The complete gaps and the projected bands of a design, for the figures of other kinds to shade."""

from functools import lru_cache

import numpy as np

from valleysweep.solver import Bands, Cell, Gap, InputError, SolverError, gaps, sweep_bands
from valleysweep.solver._inner import Costs, Model, shared_gaps

from .._types import Floats

# A figure is drawn while someone waits. Gaps that would take longer than this are left out, and the figure says so.
_LONGEST_SECONDS = 8.0

_STEPS_ACROSS = 36

# A mode in the projected gap belongs to the interface that has more of it. Within the bands it must be this much more.
_CLEARLY_MORE = 0.5


@lru_cache(maxsize=64)
def open_gaps(cell: Cell, count: int, model: Model) -> tuple[Gap, ...] | None:
    """The open gaps among `count` bands, over the whole zone, or None if they would take too long to find."""
    cost = Costs(cell, model).gaps(count)
    if cost.design_seconds + cost.geometry_seconds > _LONGEST_SECONDS:
        return None
    try:
        found = gaps(cell, count, **model.keywords)
    except (SolverError, InputError):  # A lossy crystal has no gaps.
        return None
    return tuple(gap for gap in found if gap.state == "open")


@lru_cache(maxsize=64)
def stop_below(cell: Cell, model: Model) -> float:
    """The cut-off of band 1, or NaN if it would take too long to find."""
    if Costs(cell, model).bands(1).setup_seconds > _LONGEST_SECONDS:
        return np.nan
    (found,) = sweep_bands([cell], [(0.0, 0.0)], 1, **model.keywords)
    return float(found.omega[0, 0]) if isinstance(found, Bands) else np.nan


def gaps_up_to(cell: Cell, partner: Cell, omega: float, model: Model) -> list[Gap] | None:
    """The gaps that both cells have, as far as `omega` at least."""
    count = max(Costs(each, model).bands_below(omega) for each in (cell, partner))
    own, other = (open_gaps(each, count, model) for each in (cell, partner))
    return None if own is None or other is None else shared_gaps(own, other)


@lru_cache(maxsize=16)
def projected_bands(cell: Cell, partner: Cell, phases: tuple[float, ...], omega: float, model: Model) -> Floats | None:
    """The range of each band of both crystals at each κ·α₁, as far as `omega`. Shape (phase, band, lower and upper)."""
    both = list(dict.fromkeys([cell, partner]))
    count = max(Costs(each, model).bands_below(omega) for each in both)
    cost = Costs(cell, model).bands(count)
    if len(phases) * _STEPS_ACROSS * (cost.table_seconds + 2 * count * cost.root_seconds) > _LONGEST_SECONDS:
        return None
    steps = np.stack(
        np.meshgrid(np.divide(phases, 2 * np.pi), np.arange(_STEPS_ACROSS) / _STEPS_ACROSS, indexing="ij"), -1
    )
    wavevectors = steps.reshape(-1, 2) @ cell.lattice.reciprocal.vectors
    found = sweep_bands(both, wavevectors, count, **model.keywords)
    solved = [each.omega for each in found if isinstance(each, Bands)]
    if len(solved) < len(both):
        return None
    bands = np.hstack(solved).reshape(len(phases), _STEPS_ACROSS, -1)
    return np.stack([-_peaks(-bands), _peaks(bands)], axis=-1)


def homes_of(omega: Floats, lead: Floats, bulk: Floats | None, top: float) -> np.ndarray:
    """For each of a ribbon's modes: middle, outer or bulk; or nothing, for padding.

    `lead` is its middle share less its outer share, `bulk` the projected bands, and `top` the end of the window.
    """
    guided = np.abs(lead) > _CLEARLY_MORE
    if bulk is not None:
        each, slack = omega[..., None], 1e-4 * top
        in_a_band = (bulk[:, None, :, 0] - slack < each) & (each < bulk[:, None, :, 1] + slack)
        guided |= ~in_a_band.any(axis=-1)
    return np.where(np.isnan(omega), "", np.where(guided, np.where(lead > 0, "middle", "outer"), "bulk"))


def _peaks(bands: Floats) -> Floats:
    """The greatest along axis 1, which is periodic, by a parabola through the best three."""
    best = bands.argmax(axis=1, keepdims=True)
    before, here, after = (np.take_along_axis(bands, (best + k) % bands.shape[1], axis=1)[:, 0] for k in (-1, 0, 1))
    return np.asarray(
        here + (after - before) ** 2 / (8 * np.maximum(2 * here - before - after, 1e-12 * np.abs(here) + 1e-300))
    )
