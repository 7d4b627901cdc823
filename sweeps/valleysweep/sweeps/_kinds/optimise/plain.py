"""An optimum as the spec of a plain design, with which it is solved again, and which the user takes away."""

from typing import Any

from ..._designs import Designs, Partners
from ..._designs.written import written_crystal, written_host
from ..._types import Floats

_SHARED_KEYS = ("length_unit", "wave", "wave_speed")
_SOLVER_KEYS = ("model", "tolerance", "order")


def written_design(designs: Designs, partners: Partners | None, design: int, box: Floats | None) -> dict[str, Any]:
    """The keys that give any other job this design: `crystal`, its surroundings, and `partner` if there is one."""
    spec, block = designs.spec, designs.block_of(design)
    row = block.row(design, box)
    written = {key: getattr(spec, key) for key in _SHARED_KEYS if getattr(spec, key) is not None}
    written |= {"host": written_host(spec.host, row)} if spec.host else {}
    written["crystal"] = written_crystal(block.recipe, row, block.mask(design))
    return written | ({"partner": partners.written(design, block.cell(design, box), box)} if partners else {})


def gaps_spec(designs: Designs, written: dict[str, Any], bands: int, valley: bool) -> dict[str, Any]:
    solver = {key: value for key in _SOLVER_KEYS if (value := getattr(designs.spec, key)) is not None}
    return {"kind": "gaps", **written, **solver, "bands": bands, "valley": valley, "guiding": "partner" in written}
