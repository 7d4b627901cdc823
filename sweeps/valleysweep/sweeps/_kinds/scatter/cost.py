"""What one part of one design is likely to take: one frequency, in one run of realisations."""

import math
from functools import lru_cache

import numpy as np

from valleysweep.solver import Array, Cell, InputError, ports
from valleysweep.solver._inner import ArraySize, Box, array_cost, field_seconds, likely_array_order

from ..._work.costs import gap_cost
from ..._work.kind import Cost
from .setup import Setup, defects_of

# Two sources stand at each port. Ports are counted in this many layouts, if they have no more than so many cells.
_SOURCES_A_PORT, _LAYOUTS_COUNTED, _CELLS_COUNTED = 2, 4, 20_000
# Finding a port, and telling apart the waves in its arm.
_PORT_SECONDS = 0.1

# Moved inclusions need more orders, and all their channels.
_SHIFT_ORDERS = 1


def part_cost(setup: Setup, cell: Cell, layouts: int) -> Cost:
    spec, model, omega = setup.spec, setup.spec.solver_model(), setup.typical_omega(cell)
    order, arrays = likely_array_order(cell, omega, model), layouts * setup.run_length
    if spec.disorder and spec.disorder.position:
        order += _SHIFT_ORDERS
    corners = np.concatenate([outline.corners(cell.lattice) for outline in setup.outlines])
    steps = np.unique(np.round(corners @ np.linalg.inv(cell.lattice.vectors)), axis=0)
    cells = max(outline.cells(cell.lattice) for outline in setup.outlines)
    channels = len(cell.radii) * (2 if spec.model == "point" else 2 * order + 1)
    size = ArraySize(cell, cells, Box([Array.of(cell, steps)]), omega, order, channels)
    costs = [_driven(setup, size, arrays)] if spec.sources else []
    if spec.transmittance:
        count = _likely_ports(setup)
        solving = array_cost(size, arrays, math.ceil(_SOURCES_A_PORT * count))
        costs.append(Cost(solving.seconds + arrays * count * _PORT_SECONDS, 0.0, solving.memory_bytes))
    seconds = sum(cost.design_seconds for cost in costs)
    if setup.omegas(cell) is None:
        gap = gap_cost(cell, 6, model)
        seconds += gap.design_seconds + gap.geometry_seconds
    return Cost(seconds, 0.0, max(cost.memory_bytes for cost in costs) + 3e7)


def _driven(setup: Setup, size: ArraySize, arrays: int) -> Cost:
    spec, order, columns = setup.spec, size.order, arrays * len(setup.sources)
    solving = array_cost(size, arrays, len(setup.sources))
    inclusions, pixels = size.cells * len(size.cell.radii), math.prod(spec.field.shape) if spec.field else 0
    # Arrays whose inclusions differ in place or size cannot share a sum.
    sums = setup.run_length if spec.disorder and (spec.disorder.radius or spec.disorder.position) else 1
    seconds = solving.seconds + sums * field_seconds(
        inclusions, pixels + len(spec.probes or ()), columns // sums, order
    )
    for _ in setup.gates:
        points = setup.gate_points(size.cell) / len(setup.gates)
        seconds += sums * field_seconds(inclusions, points, 3 * columns // sums, order + 1)
    return Cost(seconds, 0.0, max(solving.memory_bytes, pixels * (400 + 80 * columns)))


@lru_cache(maxsize=1)
def _likely_ports(setup: Setup) -> float:
    """On average. They depend on which cells are switched and not on how, so another mask serves as the partner."""
    cell, counts = setup.designs.typical_cells[0], []
    # Vacant sites stay vacant, since they may lie within an inclusion.
    other = cell.with_mask("".join({"V": "V", "D": "N"}.get(letter, "D") for letter in cell.mask))
    for layout in setup.layouts[:_LAYOUTS_COUNTED] if setup.cells <= _CELLS_COUNTED else ():
        try:
            defects = [defect.made() for defect in defects_of(layout)]
            array = setup.array(cell, other, layout)
            counts.append(len(ports(array.with_defects(defects) if defects else array)))
        except InputError:
            counts.append(0)
    return max(float(np.mean(counts or [2])), 1.0)
