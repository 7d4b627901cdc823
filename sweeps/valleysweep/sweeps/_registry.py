"""The kinds of job.

They are named here and imported when they are first needed. So a kind may stand on the job and the store, which look
it up, and a worker loads its work without its views.
"""

import pkgutil
from dataclasses import dataclass
from typing import Any

from ._spec.base import Spec
from ._work.kind import Kind


@dataclass(frozen=True)
class Entry:
    """Where a kind's subclass of `Kind` and its `Report` are, each as `module:name`."""

    work: str
    report: str

    def load_work(self) -> type[Kind[Any]]:
        work: type[Kind[Any]] = pkgutil.resolve_name(self.work)
        return work


def _in_folder(folder: str, work: str) -> Entry:
    home = f"{__package__}._kinds.{folder}"
    return Entry(f"{home}.work:{work}", f"{home}.report:REPORT")


KINDS = {
    "gaps": _in_folder("gaps", "GapsKind"),
    "bands": _in_folder("bands", "BandsKind"),
    "modes": _in_folder("modes", "ModesKind"),
    "berry": _in_folder("berry", "BerryKind"),
    "ribbon": _in_folder("ribbon", "RibbonKind"),
    "interface": _in_folder("interface", "InterfaceKind"),
    "complex_bands": _in_folder("complex_bands", "ComplexBandsKind"),
    "scatter": _in_folder("scatter", "ScatterKind"),
    "resonances": _in_folder("resonances", "ResonancesKind"),
    "optimise": _in_folder("optimise", "OptimiseKind"),
    "tune": _in_folder("tune", "TuneKind"),
}


def spec_types() -> dict[str, type[Spec]]:
    return {name: entry.load_work().spec_type for name, entry in KINDS.items()}
