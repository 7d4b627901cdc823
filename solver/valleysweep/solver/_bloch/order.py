"""Chooses each design's multipole order by raising it until the bands converge, and estimates the error left."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._convergence import (
    POINT_REFERENCE,
    SAMPLING_MARGIN,
    Accuracy,
    affordable_order,
    can_resonate,
    convergence_ratios,
    not_converged,
    observed_ratio,
    outside_point_range,
    resonance_missed,
    series_sum,
)
from .._diagnostics import Diagnostic
from .._geometry.cell import Cell
from .._model import FURTHER_SHAPE_ORDERS, HIGHEST_SHAPE_ORDER, Model
from .._shapes.model import LEAST_SHAPE_ERROR, LEFT_FOR_MESH, MESH_SHARE, finer_degrees
from .._types import Flags, Floats, Integers
from .batch import Batch, blocks_key
from .frame import Frame
from .spectrum import Roots, Spectrum

# The *probes* are the wavevectors at which convergence is checked, given here in the reciprocal basis. Standing waves
# are the most sensitive to an inclusion, so five lie near the zone's centre, edges and corners. Symmetry can decouple a
# channel there and hide its effect, so two more lie far from every symmetry line.
_PROBES = np.array(
    [(1e-3, 2e-3), (0.499, 2e-3), (1e-3, 0.499), (0.499, 0.498), (0.334, -0.332), (0.29, 0.13), (-0.16, 0.38)]
)
# A band may rise above its value at every probe by up to this factor.
_BEYOND_PROBES = 1.1
# The highest band at the probes is seldom below this share of the estimate from Weyl's law.
_BELOW_WEYL = 0.95
# With a ratio above this, circles are close enough for the field to pass between them in narrow necks.
_NECKED_RATIO = 0.2
# A cell with shapes starts at the first order, and rises in steps of the second.
_FIRST_SHAPE_ORDER, _SHAPE_STEP = 4, 2
# Its error is taken to fall by no more than this in one step.
_FASTEST_FALL = 0.1
# The point model errs by 1 to 2 % on the small inclusions that it is made for. Well beyond that it is out of range.
POINT_RANGE = 5e-2


@dataclass(frozen=True, eq=False)
class Group:
    """Cells that are solved together: they share a lattice, positions, an order and any shapes' models."""

    members: list[int]
    """Their indices in the list of cells."""
    spectrum: Spectrum
    accuracy: list[Accuracy]
    probed: Floats
    """Their bands at a few wavevectors, from which to start a search. Shape (probe, design, band)."""
    error_margin: Floats
    """The relative error to allow for, anywhere in the zone. It is NaN if it is unknown, or a band may be missing."""

    @property
    def typical(self) -> Floats:
        """Rough values of the bands. Shape (design, band)."""
        return np.asarray(self.probed.mean(axis=0))

    def first_guess(self, wavevectors: Floats) -> tuple[Floats, Floats]:
        """The bands at the nearest probe (wavevector, design, band), and their likely error."""
        frame = self.spectrum.batch.frame
        probes = _probes_of(frame)
        apart = frame.lattice.reciprocal.fold(wavevectors[:, None] - np.concatenate([probes, -probes]))
        distance = np.linalg.norm(apart, axis=-1)
        spread = np.clip(distance.min(axis=1) / 4, 1e-9, 0.3)
        return self.probed[distance.argmin(axis=1) % len(probes)], spread[:, None, None]


def precision_for(tolerance: float) -> float:
    """The relative width in λ of a confirmed bracket: a tenth of the tolerance on Ω, and never coarse."""
    return min(tolerance / 5, 2e-6)


def grouped(cells: Sequence[Cell], count: int, model: Model) -> Iterator[Group]:
    """Sort cells into groups, each with a spectrum of the order that their lowest `count` bands need."""
    by_geometry = defaultdict(list)
    for place, cell in enumerate(cells):
        by_geometry[cell.lattice, cell.positions, blocks_key(cell)].append(place)
    for places in by_geometry.values():
        batch = Batch.of([cells[place] for place in places], model.tolerance)
        model.check_serves(batch.materials, bool(batch.forms))
        solid = batch.radii * batch.each(lambda material: material.scatters)
        ratios = convergence_ratios(batch.distances, solid)
        orders, errors, probed = _choose(batch, count, model, ratios)
        degrees, of_meshes = _refine_meshes(batch, model, orders, probed)
        errors += of_meshes
        for order, degree in sorted(set(zip(orders.tolist(), degrees.tolist(), strict=True))):
            chosen = np.flatnonzero((orders == order) & (degrees == degree))
            own = np.nan_to_num(probed[:, chosen], nan=1.0)
            top = _rounded_up(1.08 * own.max() + 0.3)
            spectrum = Spectrum(
                replace(batch[chosen], degree=degree), model.name, order, top, precision_for(model.tolerance)
            )
            accuracy = [Accuracy(order, error, _warning(model, order, error)) for error in errors[chosen].tolist()]
            margin = errors[chosen] * (SAMPLING_MARGIN if model.name == "point" else 1.0)
            for design in np.flatnonzero(_may_miss_bands(spectrum.batch, order, own.max(axis=(0, 2)))):
                accuracy[design] = accuracy[design].warned(_missing_bands(model, order))
                margin[design] = np.nan
            yield Group([places[design] for design in chosen], spectrum, accuracy, own, margin)


def _choose(batch: Batch, count: int, model: Model, ratios: Floats) -> tuple[Integers, Floats, Floats]:
    """Each design's order, its error there, and its bands at the probes."""
    if batch.forms:
        return _converge_shapes(batch, count, model)
    if model.name == "multipole":
        return _converge(batch, count, model, ratios)
    _, _, exact = _converge(batch, count, Model(tolerance=POINT_REFERENCE), ratios)
    probed = _probe(batch, model, 1, exact, 0.02 * exact).omega
    return np.ones(len(batch), np.int64), np.abs(probed / exact - 1).max(axis=(0, 2)), probed


def _converge(batch: Batch, count: int, model: Model, ratios: Floats) -> tuple[Integers, Floats, Floats]:
    """Raise the order until the next one changes the probes' bands by too little to matter."""
    # See methods.md (4.2).
    guess, highest = _by_weyl(batch, count), affordable_order(batch.radii.shape[1])
    order = 1 if model.order is None else model.order
    # An order that cannot be accepted serves only for comparison with the next, so all but the last are skipped.
    least_top = _BELOW_WEYL * guess.max(axis=(0, 2))
    while model.order is None and order + 1 < highest and _unresolved(batch, order + 1, least_top).all():
        order += 1
    probed, steepness = _probe(batch, model, order, guess, 2 * np.pi / guess)

    orders, errors = np.zeros(len(batch), np.int64), np.full(len(batch), np.nan)
    unsettled, last_change = np.arange(len(batch)), np.full(len(batch), np.inf)
    if order > 1 and len(necked := np.flatnonzero(ratios > _NECKED_RATIO)):
        below = _probe(batch[necked], model, order - 1, probed[:, necked], 1e-3 * probed[:, necked]).omega
        last_change[necked] = np.abs(probed[:, necked] / below - 1).max(axis=(0, 2))
    while len(unsettled):
        here = probed[:, unsettled]
        expected = np.minimum(last_change * np.maximum(ratios[unsettled], 1e-300), 1e-3)[:, None]
        above, steepness = _probe(batch[unsettled], model, order + 1, here, expected * here, steepness)
        change = np.abs(above / here - 1).max(axis=(0, 2))
        ratio = observed_ratio(ratios[unsettled], change, last_change)
        # Every pth order hardly affects a circle with p close neighbours evenly round it. So one small change does not
        # end the series, and the change before it counts too.
        carried_over = np.nan_to_num(last_change, posinf=0.0) * ratios[unsettled] ** 2
        error = SAMPLING_MARGIN * series_sum(np.maximum(change, carried_over), ratio)
        unresolved = _unresolved(batch[unsettled], order, here.max(axis=(0, 2)))
        settled = ((error <= model.tolerance) & ~unresolved) | np.isnan(error)
        settled |= model.order is not None or order >= highest
        orders[unsettled], errors[unsettled] = order, error
        probed[:, unsettled[~settled]], steepness = above[:, ~settled], steepness[:, ~settled]
        unsettled, last_change, order = unsettled[~settled], change[~settled], order + 1
    return orders, errors, probed


def _converge_shapes(batch: Batch, count: int, model: Model) -> tuple[Integers, Floats, Floats]:
    """Compare each order with the next few, since the error does not fall steadily."""
    # See methods.md (13.8).
    ahead = FURTHER_SHAPE_ORDERS // _SHAPE_STEP
    highest = min(HIGHEST_SHAPE_ORDER, affordable_order(batch.weighted_inclusions))
    order, guess = _FIRST_SHAPE_ORDER if model.order is None else model.order, _by_weyl(batch, count)
    first, steepness = _probe(batch, model, order, guess, 2 * np.pi / guess)
    ladder = [first]
    orders, errors, probed = np.zeros(len(batch), np.int64), np.full(len(batch), np.inf), first.copy()
    unsettled, earlier = np.arange(len(batch)), np.full((ahead, len(batch)), np.inf)
    # Where bounding circles almost touch, the error falls only as a power of the order.
    spans = (batch.radii[:, :, None] + batch.radii[:, None]) / batch.distances
    slowest = spans.max(axis=(1, 2)) ** FURTHER_SHAPE_ORDERS
    while len(unsettled):
        while len(ladder) <= ahead:
            last = np.abs(ladder[-1] / ladder[-2] - 1) if ladder[1:] else 1e-2
            expected, higher = np.clip(last / 4, 1e-7, 1e-2) * ladder[-1], order + _SHAPE_STEP * len(ladder)
            omega, steepness = _probe(batch[unsettled], model, higher, ladder[-1], expected, steepness)
            ladder.append(omega)
        here = ladder[0]
        change = np.abs(np.array(ladder[1:]) / here - 1).max(axis=(0, 1, 3))
        # The next few orders can agree by chance, so the change that they made before counts too.
        change = np.maximum(change, np.nan_to_num(earlier[-1], posinf=0.0) * _FASTEST_FALL)
        error = SAMPLING_MARGIN * series_sum(change, np.minimum(change / earlier[0], slowest[unsettled]))
        unresolved = _unresolved(batch[unsettled], order, here.max(axis=(0, 2)))
        # Near the limit of crowding the error may grow again, and the best order is kept.
        better = ~(error >= errors[unsettled]) | unresolved | (orders[unsettled] < 0)
        orders[unsettled[better]] = np.where(unresolved, -order, order)[better]
        errors[unsettled[better]], probed[:, unsettled[better]] = error[better], here[:, better]
        going = ((error > (1 - LEFT_FOR_MESH) * model.tolerance) | unresolved) & ~np.isnan(error)
        going &= model.order is None and order + _SHAPE_STEP <= highest
        unsettled, earlier, order = unsettled[going], np.vstack([earlier[1:], change])[:, going], order + _SHAPE_STEP
        ladder, steepness = [omega[:, going] for omega in ladder[1:]], steepness[:, going]

    return np.abs(orders), errors, probed


def _refine_meshes(batch: Batch, model: Model, orders: Integers, probed: Floats) -> tuple[Integers, Floats]:
    """The degree of the elements that each design needs, and the error that they leave."""
    degrees, errors = np.full(len(batch), batch.degree), np.zeros(len(batch))
    for order in np.unique(orders).tolist() if batch.forms else ():
        own = np.flatnonzero(orders == order)
        here = probed[:, own]
        # The first comparison is with a coarser mesh, which costs less to make than a finer one.
        for degree in (batch.degree - 1, *finer_degrees(batch.degree)):
            there = _probe(replace(batch[own], degree=degree), model, order, here, model.tolerance * here).omega
            errors[own] = np.maximum(MESH_SHARE * np.abs(there / here - 1).max(axis=(0, 2)), LEAST_SHAPE_ERROR)
            if degree > batch.degree:
                degrees[own], here = degree, there
            going = errors[own] > LEFT_FOR_MESH * model.tolerance
            own, here = own[going], here[:, going]
            if not len(own):
                break
    return degrees, errors


def _by_weyl(batch: Batch, count: int) -> Floats:
    """Rough bands at the probes, by Weyl's law. An inclusion that forbids a constant field removes half a band."""
    area = 1 + (batch.areas * batch.each(lambda material: material.index**2 - 1)).sum(axis=1, keepdims=True)
    pushed = batch.each(lambda material: not material.keeps_constant).sum(axis=1, keepdims=True) / 2
    weyl = np.sqrt(4 * np.pi * (np.arange(count) + 0.5 + pushed) / area)
    return np.broadcast_to(weyl, (len(_PROBES), *weyl.shape))


def _unresolved(batch: Batch, order: int, top: Floats) -> Flags:
    """A channel that can resonate is not yet in the tail of the series, however little the last one changed."""
    solid = batch.radii * (batch.optical_radii > 0)
    return np.asarray((order + 1 < top * solid.max(axis=1)) | _may_miss_bands(batch, order, top))


def _probe(
    batch: Batch, model: Model, order: int, guess: Floats, spread: Floats, steepness: Floats | None = None
) -> Roots:
    top = _rounded_up(1.1 * np.nan_to_num(guess).max() + 0.5)
    spectrum = Spectrum(batch, model.name, order, top, precision_for(model.tolerance))
    return spectrum.solve_all(_probes_of(batch.frame), guess, spread, steepness)


def _probes_of(frame: Frame) -> Floats:
    first, second = frame.lattice.reciprocal.reduced.vectors
    return np.asarray(_PROBES @ [first, second if first @ second <= 0 else -second])


def _rounded_up(top: float) -> float:
    """Round to a coarse scale, so that similar batches use the same window and share its lattice sums."""
    return float(2 ** (math.ceil(8 * math.log2(top)) / 8))


def _may_miss_bands(batch: Batch, order: int, top: Floats) -> Flags:
    """For each design: whether a channel that is left out could hold a whispering-gallery band.

    `top` is its highest band at the probes.
    """
    inside = batch.optical_radii * batch.each(lambda material: material.holds_field)
    return can_resonate(order + 1, _BEYOND_PROBES * top * inside.max(axis=1))


def _missing_bands(model: Model, order: int) -> str:
    remedy = "ask for fewer bands" if model.order is None else "raise the order, or leave it out"
    return resonance_missed("bands", order, remedy)


def _warning(model: Model, order: int, error: float) -> str:
    if math.isnan(error):
        return Diagnostic("error_unknown", "the error could not be estimated")
    if model.name == "point":
        return outside_point_range("it differs", error) if error > POINT_RANGE else ""
    if model.order is None and error > model.tolerance:
        return not_converged(error, order, "the best that this cell allows")
    return ""
