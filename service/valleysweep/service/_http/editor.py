"""The routes for an editor of arrays. A wrong spec is no failure in an editor, so each answers 200 with its errors."""

from typing import Annotated, Any

from fastapi import APIRouter, Query

from valleysweep.sweeps import SpecError
from valleysweep.sweeps._inner import describe_clashes, describe_layouts, describe_partner, load_job

from .common import TAKES_A_SPEC, Body, Jobs
from .._schemas import Document, FieldError
from .problems import field_errors

router = APIRouter(tags=["jobs"])


class PartnerCell(Document):
    errors: list[FieldError]
    cell: dict[str, Any] | None = None
    """Its `mask`, `positions`, `radii` and `materials`; `shapes`, with their outlines, unless all are circles; and
    `side_clearance`, null where inclusions collide."""


class ReadyLayouts(Document):
    errors: list[FieldError]
    layouts: list[dict[str, Any]]
    """Each has a `name`, the `side` of its interface, its picture as `rows`, and the point of a line `source`."""


class LayoutClashes(Document):
    errors: list[FieldError]
    clashes: dict[str, Any] | None = None
    """`colliding` and `too_close`, and the same with `_at_defects`, each have a number of `pairs` and their least
    `clearance`. `thin_defects` counts those under `min_radius`, and `marked` lists all these inclusions.
    `source_is_covered` says that a line source lies in an inclusion, and `source_is_far` that no interface is near."""


@router.post("/partners", openapi_extra=TAKES_A_SPEC)
def find_partner(body: Body, manager: Jobs) -> PartnerCell:
    """The spec's errors, or else the partner of its first design."""
    try:
        return PartnerCell(errors=[], cell=describe_partner(load_job(body, manager.limits)))
    except SpecError as error:
        return PartnerCell(errors=field_errors(error.problems))


@router.post("/layouts", openapi_extra=TAKES_A_SPEC)
def list_ready_layouts(
    body: Body,
    manager: Jobs,
    across: Annotated[int, Query(ge=3, le=201, description="The array's diameter, in cells.")] = 27,
) -> ReadyLayouts:
    """A `scatter` spec's errors, or else the guides that can be made of its first design and that design's partner."""
    try:
        return ReadyLayouts(errors=[], layouts=describe_layouts(body, manager.limits, across))
    except SpecError as error:
        return ReadyLayouts(errors=field_errors(error.problems), layouts=[])


@router.post("/clashes", openapi_extra=TAKES_A_SPEC)
def find_clashes(body: Body, manager: Jobs) -> LayoutClashes:
    """A `scatter` spec's errors, or else the inclusions that collide or are too close in its first layout's `rows`."""
    try:
        return LayoutClashes(errors=[], clashes=describe_clashes(body, manager.limits))
    except SpecError as error:
        return LayoutClashes(errors=field_errors(error.problems))
