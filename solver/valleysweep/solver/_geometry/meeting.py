"""The clearance between the inclusions of different rows at an interface."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._convergence import convergence_ratios
from .._diagnostics import Diagnostic
from .._errors import OverlapError
from .._types import as_complex
from .cell import Cell
from .circles import TOUCHING
from .contact import Pair, closest, worst_fault

# Inclusions that are this many periods apart do not interact.
_FAR = 1e6


@dataclass(frozen=True)
class InterfaceClearance:
    """Describes the pairs of inclusions that are not both in one half crystal."""

    clearance: float
    """The least distance between two surfaces, in the given units."""
    ratio: float
    """The factor by which each further order cuts the error."""
    fault: str
    """Why the interface cannot be built, or an empty string."""


def meeting(upper: Cell, between: Sequence[Cell], lower: Cell, min_clearance: float = 0.0) -> InterfaceClearance:
    """Rows j ≥ 0 are `upper`. The rows `between` follow downwards, and then those of `lower`."""
    lattice, length = upper.lattice, math.hypot(*upper.lattice.first)
    turn = lattice._to_rows
    step = turn @ lattice.second
    heights = np.concatenate([np.array(cell.positions) @ turn[1] for cell in (upper, *between, lower)])
    # An inclusion is narrower than a period, so rows further apart than this hold no close pair.
    reach = math.ceil((np.ptp(heights) + length) / step[1])
    stack = [(j, upper, "upper") for j in range(reach)] + [(-1 - k, cell, "") for k, cell in enumerate(between)]
    stack += [(-1 - len(between) - k, lower, "lower") for k in range(reach)]
    solid = [
        (inclusion.image(turn).moved(j * step), half, f"inclusion {number} of row {j}")
        for j, cell, half in stack
        for number, inclusion in enumerate(cell._inclusions, 1)
        if inclusion.solid_radius
    ]
    if not solid:
        return InterfaceClearance(math.inf, 0.0, "")
    inclusions, halves, names = zip(*solid, strict=True)
    centres, radii = np.array([each.position for each in inclusions]), np.array([e.solid_radius for e in inclusions])

    apart, half = centres[:, None] - centres, np.array(halves)
    periods = np.round(apart[..., 0] / length) + np.eye(len(solid))
    distances = np.hypot(apart[..., 0] - length * periods, apart[..., 1])
    distances[(half[:, None] == half) & (half != "")] = math.inf
    if np.isinf(distances).all():
        return InterfaceClearance(math.inf, 0.0, "")
    # The outline of a shape may come closest to a copy on either side of the one whose centre is nearest.
    steps = np.array([0, -1, 1] if any(cell.shapes for cell in (upper, *between, lower)) else [0])
    first, second = (np.tile(each, len(steps)) for each in np.nonzero(np.isfinite(distances)))
    along = length * (periods[first, second] + np.repeat(steps, len(first) // len(steps)))
    offsets = as_complex(-apart[first, second]) + along
    between_all = np.where(offsets == 0, np.where(first == second, math.inf, -math.inf), np.abs(offsets))
    between_all -= radii[first] + radii[second]

    def pair_at(place: int) -> Pair:
        return Pair(inclusions[first[place]].shape, inclusions[second[place]].shape, complex(offsets[place]))

    least, place = closest(between_all, pair_at)
    pair = [names[first[place]], names[second[place]]]
    if least <= TOUCHING * length:
        return InterfaceClearance(least, 1.0, overlap(pair, max(-least, 0)))
    if len(steps) > 1 and (crowded := worst_fault(between_all, np.abs(offsets), pair_at)):
        both = f"{names[first[crowded.place]]} and {names[second[crowded.place]]}"
        return InterfaceClearance(least, 1.0, pair_at(crowded.place).too_crowded(both))
    fault: str = ""
    if least < min_clearance * (1 - TOUCHING):
        template = "{pair:and} are {clearance:length} apart, and min_clearance is {limit:length}"
        fault = Diagnostic("too_close", template, pair=pair, clearance=least, limit=min_clearance)
    return InterfaceClearance(
        least, float(convergence_ratios(np.minimum(distances, _FAR * length), radii[None])[0]), fault
    )


def overlap(pair: list[str], depth: float) -> Diagnostic:
    return Diagnostic("overlap", "{pair:and} touch or overlap, by {depth:length}", pair=pair, depth=float(depth))


def across_interface(cause: str) -> OverlapError:
    code = cause.code if isinstance(cause, Diagnostic) and cause.code == "too_crowded" else "overlap"
    return OverlapError("partner", Diagnostic(code, "across the interface, {cause}", cause=cause))


def interface_clearance(upper: Cell, lower: Cell) -> float:
    """The least distance between two surfaces across the interface between rows j ≥ 0 of `upper` and the rest.

    Raises `OverlapError`, with the inclusions' numbers, if two of them touch.
    """
    if (found := meeting(upper, (), lower)).fault:
        raise across_interface(found.fault)
    return found.clearance
