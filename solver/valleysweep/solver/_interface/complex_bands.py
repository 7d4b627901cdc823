"""Complex bands: the Bloch factors e^{iκ·α₂} of a crystal at a given frequency, in gaps and in pass bands."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._bloch.cost import likely_order
from .._convergence import POINT_REFERENCE, SAMPLING_MARGIN, Accuracy, not_converged, resonance_missed, series_sum
from .._diagnostics import Diagnostic
from .._errors import InputError, as_count, as_numbers
from .._geometry.cell import Cell
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._shapes.model import MESH_SHARE
from .._summary import counted, span
from .._types import Complexes, Floats
from . import order as orders
from .bloch_factors import BlochFactors
from .phases import folded

DEFAULT_WAVES = 6

# The limits of Ω times the cell's size. Below the first a band is lost in rounding; above the second, thousands lie
# below Ω.
_LOWEST, _HIGHEST = 1e-3, 150.0
# A change below this that four more orders have not halved is rounding error, which is amplified at a band edge.
_STALLED = 1e-4


@dataclass(frozen=True, eq=False)
class ComplexBands:
    """The Bloch waves that propagate or decay along α₂, as returned by `complex_bands`.

    Arrays have the shape (frequency, phase, wave), with the most slowly decaying wave first. Each decaying wave has a
    growing counterpart with the factor 1/z*, which is left out. Propagating waves are included for both directions.
    Waves that decay too fast to be resolved, by about a million in each row, are NaN.

    Attributes
    ----------
    cell
        The unit cell.
    frequencies
        The values of Ω, in radians per length. Shape (frequency,).
    phases
        The values of κ·α₁, in radians. Shape (phase,).
    bloch_factor
        The factor z = e^{iκ·α₂} from one row to the next.
    decay
        |z|, which is exactly 1 for a propagating wave.
    accuracy
        The multipole order and any warnings. Its error estimate is the absolute error of z.
    """

    cell: Cell
    frequencies: Floats
    phases: Floats
    bloch_factor: Complexes
    decay: Floats
    accuracy: Accuracy

    def __repr__(self) -> str:
        size = f"{counted(len(self.phases), 'phase')}, Ω = {span(self.frequencies)}"
        passing = f"{int((self.decay[..., 0] == 1).sum())} of {counted(self.decay[..., 0].size, 'point')} in a band"
        return f"<ComplexBands at {size}: {passing}, slowest factor {span(self.decay[..., 0])}; {self.accuracy}>"

    @property
    def wavenumber(self) -> Complexes:
        """κ·α₂/|α₂|, in radians per length. Its imaginary part is the rate of decay along α₂."""
        per_row = np.angle(self.bloch_factor) + 1j * np.abs(np.log(self.decay))
        return np.asarray(per_row / math.hypot(*self.cell.lattice.second))


def complex_bands(
    cell: Cell,
    frequencies: ArrayLike,
    phases: ArrayLike = 0.0,
    *,
    waves: int = DEFAULT_WAVES,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> ComplexBands:
    """Compute the complex band structure: the Bloch waves at given frequencies, in gaps and in pass bands.

    Parameters
    ----------
    cell
        The unit cell, whose materials must be lossless.
    frequencies
        One or several values of Ω, in radians per length.
    phases
        One or several values of κ·α₁, in radians. The default is 0.
    waves
        How many of the most slowly decaying waves to return, by default 6.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        The absolute error of the Bloch factors that chooses the multipole order, by default 1e-5.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.

    Returns
    -------
    ComplexBands
        Its arrays have the shape (frequency, phase, wave).

    Raises
    ------
    InputError
        If a frequency is out of range for a cell of this size.

    Examples
    --------
    >>> from valleysweep.solver import complex_bands, simple_square
    >>> complex_bands(simple_square("D"), [2.0, 4.0], waves=2).decay[:, 0, 0].round(2).tolist()
    [0.05, 0.56]
    """
    chosen, waves = Model(model, tolerance, order), as_count("waves", waves, 1)
    omega, angles = as_numbers("frequencies", frequencies), as_numbers("phases", phases)
    lowest, highest = frequency_limits(cell)
    if not lowest <= omega.min() <= omega.max() <= highest:
        template = "must lie in the range {limits:frequency} for a cell of this size"
        raise InputError("frequencies", Diagnostic("out_of_range", template, limits=(lowest, highest)))
    chosen.check_serves(cell._made_of, cell._has_blocks)
    own, reverse = folded(angles)
    points = np.column_stack([np.tile(own, len(omega)), np.repeat(omega, len(own))])

    # One wave more than is asked for shows whether any that propagates is left out.
    factors, accuracy = _converged(cell, points, waves + 1, chosen)
    if model == "point":
        exact, _ = _converged(cell, points, waves + 3, Model(tolerance=POINT_REFERENCE))
        accuracy = Accuracy(1, float(_changes(factors[:, :waves], exact).max()))
    factors = factors.reshape(len(omega), len(own), -1)
    factors[:, reverse] = factors[:, reverse].conj()
    decay = np.where(np.abs(factors) > 1 - 1e-12, 1.0, np.abs(factors))
    if (decay[..., waves] == 1).any():
        accuracy = accuracy.warned(
            Diagnostic(
                "more_waves", "more than {waves} can propagate, so ask for more waves", waves=counted(waves, "wave")
            )
        )
    return ComplexBands(cell, omega, angles, factors[..., :waves], decay[..., :waves], accuracy)


def frequency_limits(cell: Cell) -> tuple[float, float]:
    size = math.sqrt(cell.lattice.area)
    return _LOWEST / size, _HIGHEST / max(size, math.hypot(*cell.lattice.first))


def _converged(cell: Cell, points: Floats, count: int, model: Model) -> tuple[Complexes, Accuracy]:
    """At each point (phase, Ω), raise the order until the next two change the factors by too little to matter."""
    factors = BlochFactors(cell, model, points[:, 1], orders.negligible_for(model.tolerance) / 100)
    rows, top, closest = factors.rows, factors.span[1], orders.closest_ratio(cell)
    least = min(max(1, likely_order(cell, float(points[:, 1].max()), model) - 2), orders.highest_order(rows) - 1)
    order = orders.first_order(rows, model, least, 0.0, top)
    found = factors(order, points, count + 1)
    if model.name == "point":
        return found[:, :count], Accuracy(order, math.nan)

    # Symmetry can leave a wave unchanged by one order, or by several. So orders are added two at a time, and an error
    # is never taken to fall faster than the series does.
    errors, unsettled, history = np.zeros(len(points)), np.arange(len(points)), np.full((2, len(points)), np.inf)
    step = max(2, orders.orders_ahead(rows))
    while True:
        finer, ratio = (
            factors(order + step, points[unsettled], count + 1),
            orders.series_ratio(rows, order, closest, top),
        )
        change = _changes(found[unsettled, : count - 1], finer)
        errors[unsettled] = np.maximum(
            SAMPLING_MARGIN * series_sum(change, ratio, step), ratio**step * errors[unsettled]
        )
        stalled = (change < _STALLED) & (change > history[0, unsettled] / 2) & (closest < 0.5)
        going = (errors[unsettled] > model.tolerance) & ~stalled
        if not going.any() or model.order is not None or order + step >= orders.highest_order(rows):
            break
        history[:, unsettled] = history[1, unsettled], change
        unsettled, order = unsettled[going], order + step
        found[unsettled] = finer[going]

    if rows.has_blocks:
        errors += MESH_SHARE * _changes(found[:, : count - 1], factors(order, points, count + 1, coarser=True))
    accuracy = Accuracy(order, float(errors.max()))
    if model.order is None and errors.max() > model.tolerance:
        where = Diagnostic("place", "at {omega:frequency}", omega=float(points[errors.argmax(), 1]))
        accuracy = accuracy.warned(not_converged(errors.max(), order, where))
    if orders.misses_resonances(rows, order, top):
        accuracy = accuracy.warned(resonance_missed("waves", order))
    return found[:, :count], accuracy


def _changes(factors: Complexes, others: Complexes) -> Floats:
    """For each point, the greatest distance from a factor to the nearest of the others, in which NaN counts as 0."""
    apart = np.abs(factors[:, :, None] - np.nan_to_num(others)[:, None]).min(axis=2)
    return np.asarray(np.nan_to_num(apart).max(axis=1))
