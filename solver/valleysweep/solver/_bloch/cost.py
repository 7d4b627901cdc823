"""What a solve is likely to cost, from the geometry alone. Times are for one core of a recent x86-64 machine."""

import math
from dataclasses import dataclass

from .._convergence import SHAPE_RATIO, convergence_ratios
from .._geometry.cell import Cell, centre_distances
from .._model import HIGHEST_ORDER, HIGHEST_SHAPE_ORDER, Model
from .batch import blocks_key
from .secular import LARGEST_IN_LANES


@dataclass(frozen=True)
class BandCost:
    order: int
    table_seconds: float
    """The time for one wavevector's lattice sums, which all designs of a geometry share."""
    root_seconds: float
    """The time for one band of one design at one wavevector."""
    setup_seconds: float
    """The time to choose one design's order."""
    memory_bytes: float


def likely_order(cell: Cell, omega: float, model: Model) -> int:
    """The order that frequencies up to `omega` are likely to need."""
    if model.name == "point":
        return 1
    if model.order is not None:
        return model.order
    if cell._has_blocks:
        filled = 2 * max(cell.radii) / centre_distances(cell.lattice, cell.positions).min()
        return likely_shape_order(omega * max(cell.radii), filled, model.tolerance)
    ratio = convergence_ratios(centre_distances(cell.lattice, cell.positions), cell._solid_radii[None])[0]
    log_half_size = math.log(omega * max(cell.radii) / 2)
    inside = omega * max(radius * material.index for radius, material in zip(cell.radii, cell._made_of, strict=True))
    for order in range(max(1, int(min(inside, HIGHEST_ORDER))), HIGHEST_ORDER):
        crowding = 0.1 * min(ratio, 0.6) ** (order + 1)
        log_response = 2 * (order + 1) * log_half_size - math.lgamma(order + 1) - math.lgamma(order + 2)
        if crowding < model.tolerance and log_response < math.log(model.tolerance):
            return order
    return HIGHEST_ORDER


def likely_shape_order(x: float, filled: float, tolerance: float) -> int:
    """For a shape with Ωη = x, whose bounding circle spans the share `filled` of the distance to the next centre."""
    orders_per_decade = -math.log(10) / math.log(min(max(filled, 0.2) ** 3, SHAPE_RATIO))
    return min(math.ceil(max(x + 1, x / 2 + orders_per_decade * math.log10(1e-2 / tolerance))), HIGHEST_SHAPE_ORDER)


def weighted_inclusions(cell: Cell) -> int:
    """The number of circles whose matrix would be as large, since any other shape has twice the unknowns."""
    return len(cell.radii) + len(blocks_key(cell))


def _optical_area(cell: Cell) -> float:
    """The area of host that has as many bands as the cell does."""
    if cell.shapes:
        return cell.lattice.area + sum(each.shape.area * (each.material.index**2 - 1) for each in cell._inclusions)
    gained = (radius**2 * (material.index**2 - 1) for radius, material in zip(cell.radii, cell._made_of, strict=True))
    return cell.lattice.area + math.pi * sum(gained)


def _sums(inclusions: int, order: int) -> float:
    return (inclusions * (inclusions - 1) / 2 + 1) * (4 * order + 1)


def trial_seconds(inclusions: int, order: int, count: int) -> float:
    """The time for one count of bands, among the lowest `count`."""
    size = inclusions * (2 * order + 1)
    if size <= LARGEST_IN_LANES:
        return 2e-7 + 3e-11 * size**3 + 2e-10 * _sums(inclusions, order) * (18 + 3 * count)
    return 3e-8 * size**2 + 2e-11 * size**3


def band_cost(cell: Cell, count: int, model: Model) -> BandCost:
    """The cost of the lowest `count` bands of cells like this one."""
    inclusions = len(cell.radii)
    top = math.sqrt(4 * math.pi * (count + inclusions / 2) / _optical_area(cell))
    order = likely_order(cell, top, model)
    size, sums = inclusions * (2 * order + 1), _sums(inclusions, order)
    waves = 60 + 12 * count
    table = 3e-5 + 5e-9 * sums * waves
    root = 5 * trial_seconds(weighted_inclusions(cell), order, count)
    return BandCost(
        order,
        table,
        root,
        (250 if cell.shapes else 40) * count * root + 1e-4,
        4e7 + 2e8 * bool(cell.shapes) + 100 * size**2 + sums * (48 * waves + 3e4),
    )


def bands_below(cell: Cell, omega: float) -> int:
    """An upper estimate of the number of bands below Ω, at any wavevector.

    Weyl's law counts those of free space; rigid circles add their perimeter.
    """
    return (
        math.ceil(
            min(
                max(cell.lattice.area, _optical_area(cell)) * omega**2 / (4 * math.pi) + omega * sum(cell.radii) / 2,
                1e9,
            )
        )
        + 3
    )
