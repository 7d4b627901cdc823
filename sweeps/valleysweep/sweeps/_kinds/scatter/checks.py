"""Refuses sources, probes, gates, frequencies and defects that cannot be solved, and warns if only some can."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from valleysweep.solver import Array, Cell, Diagnostic, InputError, LineSource
from valleysweep.solver._inner import (
    FURTHEST,
    check_frequency,
    check_gate,
    check_sources,
    check_switches,
    guide_width,
    parts_of,
    place_of,
    same_geometry,
)

from ..._diagnostics import as_one, in_context
from ..._errors import Problem, refusal
from ..._limits import Limits
from ..._spec.frequencies import GivenFrequencies
from .array_setup import ArraySetup, defects_of, path_of, rows_of
from .design_arrays import DesignArrays
from .setup import Setup

# A line source is checked against an array of up to this many cells when the job is sent, and beyond when it runs.
_CELLS_CHECKED = 500_000
# The same for collisions with a partner of another geometry, over all layouts. That search is the slower.
_UNLIKE_CELLS_CHECKED = 20_000
# The same for defects, disorder and ports. An array, and each defect, takes as long as so many further cells.
_FLAWED_CELLS_CHECKED, _CELLS_AN_ARRAY, _CELLS_A_DEFECT = 50_000, 500, 20
_PATHS_CHECKED = 20


def check_reach(setup: ArraySetup[Any], places: dict[str, Any]) -> None:
    """Refuse a picture, or any of these points, that lies too far away to be placed within a cell."""
    constant, grid = min(lattice.constant for lattice in setup.designs.lattices), setup.spec.field
    for field, points in (places | {"field.extent": (grid and grid.extent) or []}).items():
        if np.abs(points).max(initial=0) > FURTHEST * constant:
            raise refusal(field, f"must lie within {FURTHEST:g} lattice constants of the origin")


def check_places(setup: Setup, limits: Limits) -> None:
    constant = min(lattice.constant for lattice in setup.designs.lattices)
    places: dict[str, Any] = {"probes": setup.spec.probes or [], "sources": [place_of(wave) for wave in setup.waves]}
    check_reach(setup, places | {f"gates[{number}]": gate for number, gate in enumerate(setup.gates)})
    limits.check("grid_points", len(setup.waves) * max(len(setup.layouts), sum(map(len, setup.gates))), "sources")
    limits.check("grid_points", setup.gate_points(setup.designs.typical_cells[0]), "gates")
    for number, gate in enumerate(setup.gates):
        check_gate(f"gates[{number}]", gate, setup.sources, constant)


def check_design(setup: Setup, design: int, cell: Cell) -> None:
    if setup.given is not None:
        check_frequencies(setup.given, cell)
    check_arrays(setup, design, cell)


def check_arrays(setup: ArraySetup[Any], design: int, cell: Cell) -> None:
    arrays = DesignArrays(setup, design, cell)
    setup.check_guides(cell, arrays.partner)
    _check_clean_arrays(setup, arrays, cell)
    if arrays.disorder and arrays.disorder.stuck:
        check_switches(cell, arrays.partner)
    if (setup.is_flawed or setup.needs_ports) and (obstacle := obstacle_to_all(arrays, _arrays_checked(setup))):
        raise obstacle


def check_frequencies(given: GivenFrequencies, cell: Cell) -> None:
    """The solver gives its limits in Ω·radius. A spec in another unit is given them as frequencies."""
    omegas = given.omegas(cell)
    omegas = omegas[omegas > 0] if omegas.any() else omegas  # A window may start from 0.
    for place in (omegas.argmin(), omegas.argmax()):
        try:
            check_frequency(cell, omegas[place], given.key)
        except InputError as error:
            if given.measure == "omega":
                raise
            known = as_one(error.cause).values
            limits = known["least"] / min(cell.radii), known["most"] / max(cell.radii)
            template = "{omega:frequency} is out of range for these inclusions, which allow {limits:frequency}"
            cause = Diagnostic("out_of_range", template, omega=known["omega"], limits=limits)
            raise InputError(given.key, cause) from None


def _check_clean_arrays(setup: ArraySetup[Any], arrays: DesignArrays, cell: Cell) -> None:
    """A defect may clear the place of a source, so sources are not checked against layouts with defects."""
    plain = [layout for layout in setup.layouts if not defects_of(layout)]
    cells = max(outline.cells(cell.lattice) for outline in setup.outlines)
    if not same_geometry(cell, arrays.partner) or any(map(path_of, setup.layouts)):
        if cells * len(setup.layouts) <= _UNLIKE_CELLS_CHECKED:
            for number, layout in enumerate(setup.layouts):
                check_sources(arrays.clean(number), [] if defects_of(layout) else setup.sources)
    elif any(isinstance(wave, LineSource) for source in setup.sources for wave in parts_of(source)):
        whole = setup.spec.array
        if whole and not all(map(rows_of, plain)) and whole.cells(cell.lattice) <= _CELLS_CHECKED:
            check_sources(whole.array(cell), setup.sources)
        for rows in filter(None, map(rows_of, plain)):
            check_sources(Array.picture(cell, rows, cell.mask), setup.sources)


def _arrays_checked(setup: ArraySetup[Any]) -> int:
    defects = max(len(defects_of(layout)) for layout in setup.layouts)
    return int(_FLAWED_CELLS_CHECKED / (setup.cells + _CELLS_AN_ARRAY + _CELLS_A_DEFECT * defects))


def obstacle_to_all(arrays: DesignArrays, most: int | None = None) -> InputError | None:
    """The first array's error, if no array can be solved. It gives None if `most` arrays do not settle that."""
    first = None
    for count, obstacle in enumerate(arrays.obstacles() if most != 0 else (), 1):
        if obstacle is None or count == most:
            return None
        first = first or obstacle
    return first


def array_warnings(setup: ArraySetup[Any], has_ports: bool = False, extends: bool = False) -> Iterator[Problem]:
    """Warnings about arrays that will have no results or whose guides change their kind, from the first design."""
    spec = setup.spec
    if (disorder := spec.disorder) and not any(disorder.amounts.values()):
        yield Problem("disorder", "has no radius, position, angle or stuck, so every realisation is the clean array")
    elif disorder and has_ports and not extends and disorder.within is None:
        yield Problem("disorder.within", "is not given, so disorder fills the arms, and no transmittance can be read")
    (cell,) = setup.designs.cells([0])
    if not isinstance(cell, Cell) or not (setup.is_flawed or has_ports or any(map(path_of, setup.layouts))):
        return
    with contextlib.suppress(InputError):  # The design is invalid, and will say so.
        arrays = DesignArrays(setup, 0, cell)
        yield from _changes_of_guide(setup, cell, arrays.partner)
        for layout in range(min(len(setup.layouts), _arrays_checked(setup))):
            if isinstance(error := arrays.with_defects(layout), InputError):
                yield Problem(error.field, in_context("", error.cause, "; this layout will not be solved"))
            elif has_ports and isinstance(ports := arrays.ports(layout), InputError):
                yield Problem(ports.field, ports.cause)


def _changes_of_guide(setup: ArraySetup[Any], cell: Cell, partner: Cell) -> Iterator[Problem]:
    for number, layout in enumerate(setup.layouts[:_PATHS_CHECKED]):
        if not isinstance(layout, str) and layout.path:
            width = guide_width(layout.width, partner)
            for turn in layout.path.on(cell.lattice).changing_turns(cell, partner, width)[:1]:
                template = "the turn of {turn:g}° changes the kind of {guide}, so its two legs carry different modes"
                values = {"turn": layout.path.turns_degrees[turn], "guide": "guide" if width else "interface"}
                cause = Diagnostic("turn_changes_guide", template, **values)
                yield Problem(f"layouts[{number}].path.turns_degrees[{turn}]", cause)
