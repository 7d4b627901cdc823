"""What an editor of arrays asks before anything is solved: a design's partner, its ready layouts, and their clashes.

Each answer is about the first design of a spec. A spec that cannot be answered raises `SpecError`.
"""

from dataclasses import asdict
from typing import Any

import numpy as np

from valleysweep.solver import Array, Cell, InputError
from valleysweep.solver._inner import DraftArray, cell_spacing, interface_clearance

from ._designs import Designs, DesignWording, Partners
from ._designs.written import described_inclusions
from ._errors import refusal
from ._job import CheckedJob
from ._kinds.scatter.spec import ScatterSpec
from ._layouts import WITHIN_ROUNDING, neighbour_steps, ready_layouts
from ._limits import Limits
from ._spec.partner import PartnerSpec
from ._spec.reading import read_document
from ._spec.validation import validated
from ._types import Floats, Integers
from ._views.view import plain

# In cells. A wave in a gap decays within a few, so a source further than this from any interface hardly drives a guide.
_SOURCE_REACH = 2.5


def describe_partner(job: CheckedJob) -> dict[str, Any]:
    """The partner's cell, with the clearance across each side of the interface."""
    if not isinstance(job.spec, PartnerSpec):
        raise refusal("kind", f"{job.spec.kind} joins no crystals at an interface")
    cell = _first_cell(job.designs)
    partner = _partner(job.spec, job.designs, cell)
    materials = {letter: repr(substance) for letter, substance in partner.materials.substances}
    described = {"mask": partner.mask, **described_inclusions(partner), "materials": materials}
    return dict(plain(described | {"side_clearance": [_clearance(cell, partner), _clearance(partner, cell)]}))


def describe_layouts(document: bytes, limits: Limits, across: int) -> list[dict[str, Any]]:
    """The ready layouts of an array that is `across` cells wide. Without a partner, there is only the uniform one."""
    spec, designs, cell = _read(document, limits)
    try:
        partner = Partners(designs, spec.partner).of(0, cell)
    except InputError:
        partner = None
    return [asdict(layout) for layout in ready_layouts(cell, partner, across, _limit(designs, "min_clearance"))]


def describe_clashes(document: bytes, limits: Limits) -> dict[str, Any]:
    """What collides or breaks a limit of manufacture in the first layout, and how the first source lies in it."""
    spec, designs, cell = _read(document, limits)
    array = _draft_array(spec, designs, cell, limits)
    table, near = array.inclusions, array.pairs_within(_limit(designs, "min_clearance") * WITHIN_ROUNDING)
    at_defect = table.flawed[near.inclusions].any(axis=1)
    too_thin, least_width = table.flawed & table.solid, 2 * _limit(designs, "min_radius") * WITHIN_ROUNDING
    too_thin[too_thin] = [table.shape(each).least_width < least_width for each in np.flatnonzero(too_thin).tolist()]
    groups = {
        "colliding": near.collides & ~at_defect,
        "colliding_at_defects": near.collides & at_defect,
        "too_close": ~near.collides & ~at_defect,
        "too_close_at_defects": ~near.collides & at_defect,
    }
    described: dict[str, Any] = {
        name: {"pairs": chosen.sum(), "clearance": near.clearance[chosen].min(initial=np.inf)}
        for name, chosen in groups.items()
    }
    marked = np.union1d(near.inclusions, np.flatnonzero(too_thin))
    described["thin_defects"] = too_thin.sum()
    described["marked"] = [{"at": table.centres[each], "radius": table.radii[each]} for each in marked]
    line = spec.sources[0].line if spec.sources else None
    described["source_is_covered"] = line is not None and table.locate(np.array([line.at]))[0] >= 0
    described["source_is_far"] = line is not None and _is_far(cell, table.steps, table.layout, np.array(line.at))
    return dict(plain(described))


def _read(document: bytes, limits: Limits) -> tuple[ScatterSpec, Designs, Cell]:
    """No `CheckedJob` is made of the spec, because a job refuses a layout whose inclusions collide."""
    spec = validated(ScatterSpec, read_document(document, limits)[0])
    limits.check("blocks", len(spec.crystals), "crystal")
    designs = Designs(spec, limits)
    return spec, designs, _first_cell(designs)


def _first_cell(designs: Designs) -> Cell:
    (cell,) = designs.cells([0])
    if not isinstance(cell, Cell):
        raise refusal("crystal", "its first design is invalid")
    return cell


def _partner(spec: PartnerSpec, designs: Designs, cell: Cell) -> Cell:
    try:
        return Partners(designs, spec.partner).of(0, cell)
    except InputError as error:
        raise refusal("partner", DesignWording(designs).reworded(error.cause)) from None


def _limit(designs: Designs, name: str) -> float:
    block = designs.blocks[0]
    return float(block.recipe.limit(block.row(0), name))


def _clearance(upper: Cell, lower: Cell) -> float | None:
    try:
        return interface_clearance(upper, lower)
    except InputError:
        return None


def _draft_array(spec: ScatterSpec, designs: Designs, cell: Cell, limits: Limits) -> DraftArray:
    layout = spec.layouts[0] if spec.layouts else None
    if layout is None or isinstance(layout, str) or not layout.rows:
        raise refusal("layouts[0].rows", "is required, because only a layout that is given as a picture is checked")
    letters = np.array([list(row) for row in layout.rows])[::-1].T
    steps, present = Array.block(cell, *letters.shape).steps, letters.ravel() != "."
    cells = [cell, _partner(spec, designs, cell)] if "B" in letters else [cell]
    limits.check("exported_inclusions", present.sum() * max(len(each.mask) for each in cells), "layouts[0].rows")
    defects = [defect.made() for defect in layout.defects or ()]
    try:
        return DraftArray(cells, steps[present], (letters.ravel()[present] == "B").astype(np.int64), defects)
    except InputError as error:
        raise refusal(f"layouts[0].{error.field}", error.cause) from None


def _is_far(cell: Cell, steps: Integers, layout: Integers, point: Floats) -> bool:
    """Whether the array has an interface, but none near the point."""
    distances = np.hypot(*(cell.middle + steps @ cell.lattice.vectors - point).T)
    owner = dict(zip(map(tuple, steps.tolist()), layout.tolist(), strict=True))
    ways = neighbour_steps(cell.lattice)
    near = steps[distances < _SOURCE_REACH * cell_spacing(cell.lattice)].tolist()
    unlike = (owner.get((i + di, j + dj), owner[i, j]) != owner[i, j] for i, j in near for di, dj in ways)
    return bool(layout.min() < layout.max()) and not any(unlike)
