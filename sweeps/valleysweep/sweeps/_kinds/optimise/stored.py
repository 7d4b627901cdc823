"""One design's optimum, as results hold it."""

import math
from typing import Any

import numpy as np

from valleysweep.solver import Gap

from ..._store.results import Results
from ..._types import Floats
from ..._views.units import Units
from ..gaps.table import frequency_factors
from .plain import written_design
from .work import LIMIT_SEPARATOR, OptimiseKind


def ranked(results: Results) -> list[int]:
    """The first design of each symmetry class that is done, the best first. Widths are compared as frequencies."""
    stored = results.dataset
    leads = (results.status == "done") & (stored["symmetry_class"].values == np.arange(len(results.status)))
    designs = np.flatnonzero(leads)
    merit = stored["objective"].values * (
        frequency_factors(results) if stored.attrs["spec"]["maximise"] == "width" else 1
    )
    return list(designs[np.argsort(-merit[designs], kind="stable")].tolist())


class StoredOptimum:
    def __init__(self, results: Results, design: int | None = None) -> None:
        """`design` is by default the one with the best objective."""
        self.results, self.kind = results, results.kind_as("optimise", OptimiseKind)
        self.design = results.design(next(iter(ranked(results)), None) if design is None else design)
        self.stored = results.dataset.isel(design=self.design)
        self.units = Units.of(results, self.design)
        self.done = results.status[self.design] == "done"
        self.names = results.job.designs.block_of(self.design).space.free

    def of_gap(self, name: str) -> float:
        """One of the variables of `gaps`, in the gap that was widened."""
        known = self.done and name in self.stored
        return float(self.stored[name].sel(gap=int(self.stored["best_gap"]))) if known else np.nan

    def by_free(self, name: str) -> np.ndarray:
        return np.asarray(self.stored[name].sel(free=self.names).values)

    def starts(self) -> tuple[Floats, Floats]:
        """Each start's objective, and its history. Widths are given as Ω in the optimum's host, to be comparable."""
        ends, histories = self.stored["start_objective"].values, self.stored["start_history"].values
        if not self.done or self.kind.spec.maximise != "width":
            return ends, histories
        problem = self.kind.optimiser(self.design)
        weights = [math.nan if np.isnan(box).any() else problem.weight(box) for box in self.by_free("start_box")]
        factors = np.divide(weights, problem.weight(self.by_free("box")))
        return ends * factors, histories * factors[:, None]

    def open_gaps(self) -> list[Gap]:
        names = ("gap_lower", "gap_upper", "gap_proved_lower", "gap_proved_upper")
        rows = enumerate(np.column_stack([self.stored[name].values for name in names]).tolist(), 1)
        return [
            Gap(number, "open", lower, upper, proved_lower=proved[0], proved_upper=proved[1])
            for number, (lower, upper, *proved) in rows
            if lower > 0
        ]

    def written(self) -> dict[str, Any]:
        """The keys that take the optimum into another job."""
        return written_design(self.results.job.designs, self.kind.partners, self.design, None)

    def numbers(self) -> dict[str, Any]:
        """The scalar results, by the names of their columns."""
        numbers = {"objective": float(self.stored["objective"]), "gap": max(int(self.stored["best_gap"]), 0) or None}
        numbers |= {name: self.of_gap(f"gap_{name}") for name in ("lower", "upper", "relative", "proved")}
        further = ("guided_lower", "guided_upper", "guided_side", "valley_chern")
        numbers |= {name: self.of_gap(name) for name in further if name in self.stored}
        for name in [name for name in numbers if name.endswith(("lower", "upper"))]:
            measures = self.units.columns(numbers[name] or np.nan).items()
            numbers |= {f"{name}_{key.removeprefix('frequency_')}": float(value) for key, value in measures}
        if self.units.hertz is not None:
            numbers["width_hz"] = self.of_gap("gap_width") * float(self.units.hertz)
        return numbers | {
            "clearance": float(self.stored["clearance"]),
            "reached": max(int(self.stored["reached"]), 0),
            "starts": self.kind.starts,
        }

    def limits(self) -> list[str]:
        return list(filter(None, str(self.stored["limited_by"].values).split(LIMIT_SEPARATOR)))

    def data(self) -> dict[str, Any]:
        stored, errors = self.stored, {key: self.by_free(f"error_{key}") for key in ("step", "cost", "shift")}
        return {
            **self.results.verdict(self.design),
            "maximise": self.kind.spec.maximise,
            **self.numbers(),
            "limited_by": self.limits(),
            "free": self.names,
            "errors": {name: {key: own[place] for key, own in errors.items()} for place, name in enumerate(self.names)},
            "spec": self.written() if self.done else None,
            "start_values": self.by_free("start_values"),
            **{name: stored[name].values for name in ("start_gap", "start_miss")},
            **dict(zip(("start_objective", "start_history"), self.starts(), strict=True)),
        }

    def row(self) -> dict[str, Any]:
        verdict, designs = self.results.verdict(self.design), self.results.job.designs
        costs = dict(zip(designs.free, self.stored["error_cost"].values.tolist(), strict=True))
        return {
            **{name: verdict[name] for name in ("design", "family", "mask")},
            **{name: verdict["parameters"].get(name, np.nan) for name in designs.swept},
            **self.numbers(),
            "limited_by": LIMIT_SEPARATOR.join(self.limits()),
            **{f"error_cost_{name}": cost for name, cost in costs.items()},
            **{name: verdict[name] for name in ("status", "reason")},
        }
