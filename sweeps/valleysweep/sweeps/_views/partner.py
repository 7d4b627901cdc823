"""The cell that a spec's `partner` stands for, so that an editor can draw an array before it is solved."""

from typing import Any

from valleysweep.solver import Cell, InputError
from valleysweep.solver._inner import interface_clearance

from .._designs import DesignWording, Partners
from .._errors import refusal
from .._job import CheckedJob
from .._spec.partner import PartnerSpec
from .view import plain


def describe_partner(job: CheckedJob) -> dict[str, Any]:
    """That of the first design. Raises `SpecError` if it has none."""
    if not isinstance(job.spec, PartnerSpec):
        raise refusal("kind", f"{job.spec.kind} joins no crystals at an interface")
    (cell,) = job.designs.cells([0])
    if not isinstance(cell, Cell):
        raise refusal("crystal", "its first design is invalid")
    try:
        partner = Partners(job.designs, job.spec.partner).of(0, cell)
    except InputError as error:
        raise refusal("partner", DesignWording(job.designs).reworded(error.cause)) from None
    materials = {letter: repr(substance) for letter, substance in partner.materials.substances}
    described = {"mask": partner.mask, "positions": partner.positions, "radii": partner.radii, "materials": materials}
    return dict(plain(described | {"side_clearance": [_clearance(cell, partner), _clearance(partner, cell)]}))


def _clearance(upper: Cell, lower: Cell) -> float | None:
    try:
        return interface_clearance(upper, lower)
    except InputError:
        return None
