"""A job's designs, listed; and one of them, described so that a further job can be made of it."""

import contextlib
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from valleysweep.solver import Cell, InputError, opposite_mask

from .._designs import Partners
from .._designs.typical import has_opposite
from .._designs.written import described_inclusions, described_shape, written_crystal, written_host
from .._spec.fields import Whole
from .._store.results import Results
from .queries import AnyCase, Index, Query
from .units import Units
from .view import plain

_OF_A_GAP = {name: f"gap_{name}" for name in ("state", "lower", "upper", "relative", "proved")} | {
    name: name
    for name in ("valley_chern", "guided_lower", "guided_upper", "guided_relative", "guided_side", "guided_reason")
}


class DesignsQuery(Query):
    status: Annotated[Literal["done", "warned", "invalid", "failed", "pending"] | None, AnyCase] = None
    """`warned` is done, with a warning."""
    offset: Index = 0
    limit: Annotated[Whole, Field(ge=1, le=1000)] = 50


def list_designs(results: Results, query: DesignsQuery) -> dict[str, Any]:
    """A page of designs in their order, each with its label, status and reason."""
    chosen = np.flatnonzero(results.having(query.status)) if query.status else np.arange(len(results.status))
    designs = [
        {"design": own, "label": results.label(own), "status": results.status[own], "reason": results.reasons[own]}
        for own in chosen[query.offset : query.offset + query.limit].tolist()
    ]
    return {"designs": designs, "total": len(chosen), "offset": query.offset, "limit": query.limit}


def describe_design(results: Results, number: int) -> dict[str, Any]:
    """Its verdict, and `crystal` and `host` for it alone; and if it is valid, its cell, opposite and `partner`."""
    design, designs, host = results.design(number), results.job.designs, results.job.spec.host
    block, verdict, (cell,) = designs.block_of(design), results.verdict(design), designs.cells([design])
    row, units = block.row(design), Units.of(results, design)
    described = {
        **verdict,
        "label": results.label(design),
        "crystal": written_crystal(block.recipe, row, verdict["mask"]),
        "host": host and written_host(host, row),
        "cell": None,
        "opposite": None,
        "has_opposite_cell": False,
        "partner": None,
        "hertz_per_omega": units.hertz,
        "per_omega": {"hz": units.hertz, "a_over_lambda": units.reduced, "inverse_wavelength": units.waves},
        "headings": {name: designs.heading(name) for name in verdict["parameters"]},
        "clearance": None,
        "gaps": _gaps(results, design),
        "best_gap": None,
    }
    if "best_gap" in results.dataset and described["gaps"]:
        described["best_gap"] = int(results.dataset["best_gap"][design])
    if isinstance(cell, Cell):
        described["clearance"] = cell.clearance
        described["cell"] = {"lattice": cell.lattice.vectors, **described_inclusions(cell), "middle": cell.middle}
        if shapes := _defect_shapes(results):
            described["defect_shapes"] = shapes
        with contextlib.suppress(InputError):
            described["opposite"] = opposite_mask(cell)
        described["has_opposite_cell"] = has_opposite(cell)
        with contextlib.suppress(InputError):
            partner = getattr(results.job.spec, "partner", None)
            described["partner"] = partner and Partners(designs, partner).written(design, cell)
    return dict(plain(described))


def _defect_shapes(results: Results) -> list[dict[str, Any]]:
    """Each shape that a defect gives, described for drawing. `written` is its form in the spec."""
    layouts = getattr(results.job.spec, "layouts", None) or ()
    defects = (defect for layout in layouts for defect in getattr(layout, "defects", None) or () if defect.shape)
    return [
        described_shape(defect.made().shape) | {"written": defect.shape.model_dump(exclude_none=True)}
        for defect in {repr(defect.shape): defect for defect in defects}.values()
    ]


def _gaps(results: Results, design: int) -> list[dict[str, Any]] | None:
    """What is stored of each gap, if the job finds gaps and this design is done."""
    if "gap_state" not in results.dataset or results.status[design] != "done":
        return None
    stored = results.dataset.isel(design=design)
    columns = {name: stored[own].values.tolist() for name, own in _OF_A_GAP.items() if own in stored}
    numbers = stored["gap"].values.tolist()
    return [{"gap": gap, **{name: own[k] for name, own in columns.items()}} for k, gap in enumerate(numbers)]
