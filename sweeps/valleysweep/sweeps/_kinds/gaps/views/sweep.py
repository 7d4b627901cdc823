"""What a gaps job sweeps and what it has found, so that a page can choose a map of it."""

from typing import Any

import numpy as np

from ...._designs import Block
from ...._views.queries import Query, Route
from ..measures import result_names, swept_together
from .base import GapsView
from .finer_sweep import can_refine

# A longer list of values is too long for a menu, and is left out.
_MOST_LISTED = 500
_USUAL_OMEGA_A = 4
# Earlier versions did not store these.
_LATER = {"proved": "gap_proved", "clearance": "clearance", "stop_below": "stop_below"}
_ENDS = ("min", "max")


class SweepView(GapsView[Query]):
    route = Route("sweep", Query, "The values that a gaps job sweeps, and the results that can be mapped.")

    def data(self) -> dict[str, Any]:
        table, designs = self.table, self.table.designs
        lacking = tuple(name for name, stored in _LATER.items() if stored not in self.results.dataset)
        return {
            "values": [self._described(name, designs.blocks) for name in table.varied_names],
            "together": swept_together(table),
            "results": [name for name in result_names(table) if not name.startswith(lacking)],
            "rank": table.rank,
            "host_varies": self.results.job.scales.host_varies,
            "classes": len(table.classes),
            "usual_hz": self._usual_hertz(),
        }

    def _usual_hertz(self) -> float | None:
        """A frequency near the first gaps, from which a page chooses kHz or THz. It does not depend on the results."""
        table, cells = self.table, self.table.designs.typical_cells
        if table.units.hertz is None or not cells:
            return None
        return float(_USUAL_OMEGA_A / cells[0].lattice.constant * np.nanmedian(table.units.hertz))

    def _described(self, name: str, blocks: list[Block]) -> dict[str, Any]:
        designs = self.table.designs
        every = np.concatenate([_taken(block, name) for block in blocks])
        values, sampled = np.unique(every[np.isfinite(every)]), name in designs.free
        bounds = [getattr(b.space.quantities[name].value, end) for b in blocks if name in b.space.free for end in _ENDS]
        ends = [*values[:1], *values[-1:], *(bound for bound in bounds if isinstance(bound, float))]
        return {
            "name": name,
            "unit": designs.unit_of(name),
            "swept": name in designs.swept,
            "sampled": sampled,
            "refinable": can_refine(blocks, name),
            "count": len(values),
            "min": min(ends, default=None),
            "max": max(ends, default=None),
            "listed": values if len(values) <= _MOST_LISTED and not sampled else None,
        }


def _taken(block: Block, name: str) -> Any:
    return block.space.listed[name] if name in block.space.listed else block.column(name)
