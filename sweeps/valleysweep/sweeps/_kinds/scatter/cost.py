"""What one part of one design is likely to take: one frequency or a whole adaptive spectrum, of some arrays."""

import math
from functools import lru_cache

import numpy as np

from valleysweep.solver import Cell, InputError, ports
from valleysweep.solver._inner import Cost

from .array_setup import defects_of
from .setup import Setup

# Two sources stand at each port. Ports are counted in this many layouts, if they have no more than so many cells.
_SOURCES_A_PORT, _LAYOUTS_COUNTED, _CELLS_COUNTED = 2, 4, 20_000
# Finding a port, and telling apart the waves in its arm.
_PORT_SECONDS = 0.1

# An adaptive spectrum takes about this many solves, and as many more for each port, whose arm has its own resonances.
# The waves in an arm are then told apart at every frequency.
_FITTED_SOLVES, _SPLITTING_SECONDS = 25, 0.005

# An array that is extended grows by about this many cells all round.
_LIKELY_MARGIN = 14

# Moved inclusions need more orders, and all their channels.
_SHIFT_ORDERS = 1


def part_cost(setup: Setup, cell: Cell) -> Cost:
    spec, costs, omega = setup.spec, setup.spec.costs(cell), setup.typical_omega(cell)
    order, arrays = costs.array_order(omega), setup.layouts_at_once * setup.run_length
    if spec.disorder and spec.disorder.position:
        order += _SHIFT_ORDERS
    corners = np.concatenate([outline.corners(cell.lattice) for outline in setup.outlines])
    cells = max(outline.cells(cell.lattice) for outline in setup.outlines)
    seconds, memory = 0.0, 0.0
    if spec.sources:
        solving = costs.array(omega, order, cells, corners, arrays, len(setup.sources))
        columns = arrays * len(setup.sources)
        pixels = math.prod(spec.field.shape) if spec.field else 0
        # Arrays whose inclusions differ in place, size or angle cannot share a sum.
        differ = spec.disorder and (spec.disorder.radius or spec.disorder.position or spec.disorder.angle_degrees)
        sums = setup.run_length if differ else 1
        seconds = solving.design_seconds
        seconds += sums * costs.field_seconds(order, cells, pixels + len(spec.probes or ()), columns // sums)
        for _ in setup.gates:
            points = setup.gate_points(cell) / len(setup.gates)
            seconds += sums * costs.field_seconds(order + 1, cells, points, 3 * columns // sums)
        memory = max(solving.memory_bytes, pixels * (400 + 80 * columns))
    if spec.transmittance:
        count = _likely_ports(setup)
        if spec.extend_arms:
            grown = 1 + _LIKELY_MARGIN * math.sqrt(math.pi / cells)
            cells, corners = cells * grown**2, corners * grown
        solving = costs.array(omega, order, cells, corners, arrays, math.ceil(_SOURCES_A_PORT * count))
        seconds += solving.design_seconds + arrays * count * _PORT_SECONDS
        memory = max(memory, solving.memory_bytes)
    if setup.is_fitted:
        count = _likely_ports(setup) * bool(spec.transmittance)
        solves = min(setup.frequency_count, _FITTED_SOLVES * (1 + count))
        seconds = costs.fitted_seconds(solves, seconds) + setup.frequency_count * count * _SPLITTING_SECONDS
        waves = cells * len(cell.radii) * (2 * order + 1) * (len(setup.sources) + _SOURCES_A_PORT * count)
        outputs = len(spec.probes or ()) + (spec.far_field or 0) + len(setup.gates) + 4
        memory += 32 * solves * waves + 64 * setup.frequency_count * len(setup.sources) * outputs
    if setup.omegas(cell) is None:
        gap = costs.gaps(6)
        seconds += gap.design_seconds + gap.geometry_seconds
    return Cost(seconds, 0.0, memory + 3e7)


@lru_cache(maxsize=1)
def _likely_ports(setup: Setup) -> float:
    """On average. They depend on which cells are switched and not on how, so another mask serves as the partner."""
    cell, counts = setup.designs.typical_cells[0], []
    # Vacant sites stay vacant, since they may lie within an inclusion.
    other = cell.with_mask("".join({"V": "V", "D": "N"}.get(letter, "D") for letter in cell.mask))
    for number, layout in enumerate(setup.layouts[:_LAYOUTS_COUNTED] if setup.cells <= _CELLS_COUNTED else ()):
        try:
            defects = [defect.made() for defect in defects_of(layout)]
            array = setup.array(cell, cell.with_mask("V") if setup.spec.partner == "V" else other, number)
            counts.append(len(ports(array.with_defects(defects) if defects else array)))
        except InputError:
            counts.append(0)
    return max(float(np.mean(counts or [2])), 1.0)
