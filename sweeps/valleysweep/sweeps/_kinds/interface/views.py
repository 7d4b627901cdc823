"""An interface's curves over the projected bulk bands, and the field of one mode."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ..._drawing.fields import PART_LABELS, Part
from ..._drawing.interface import clearest_mode, draw_curves, draw_interface_mode, stack_of
from ..._drawing.style import say
from ..._errors import refusal
from ..._store.results import Results
from ..._types import Floats
from ..._views.bulk import projected_bands
from ..._views.drawing import add_key, caution, new_figure, partner_label
from ..._views.queries import DesignQuery, FieldQuery, Index, Route
from ..._views.scales import add_scales, room_for
from ..._views.units import Units
from ..._views.view import View
from .work import InterfaceKind

_OF_MODES = ("velocity", "decay", "branch")
_OF_SIDES = ("guided_share", "single_mode_share", "single_mode_lower", "single_mode_upper", "side_clearance")


class InterfaceView(View):
    route = Route(
        "interface",
        DesignQuery,
        "One design's interface modes on each side, its single-mode ranges, and the projected bulk bands.",
    )

    def __init__(self, results: Results, design: int | None = None) -> None:
        super().__init__(results)
        self.kind, self.design = results.kind_as("interface", InterfaceKind), results.design(design)
        self.cell, self.stored = results.cell(self.design), results.dataset.isel(design=self.design)
        self.partner, self.between = self.kind.others(self.design, self.cell)
        self.phases, self.omega, self.window = (self.stored[name].values for name in ("phases", "omega", "window"))
        self.reasons: list[str] = self.stored["side_reason"].values.tolist()
        self.units = Units.of(results, self.design)

    @property
    def is_solved(self) -> bool:
        return not np.isnan(self.window).any()

    @property
    def label(self) -> str:
        rows = ", ".join(row.mask for row in self.between)
        pair = f"{self.results.label(self.design)} and {partner_label(self.cell, self.partner)}"
        return pair + (f", with {rows} between" if rows else "")

    def bulk(self, phases: Floats, top: float) -> Floats | None:
        return projected_bands(self.cell, self.partner, tuple(phases), top, self.kind.spec.solver_model())

    def ranges(self, side: int) -> list[list[float]]:
        """The single-mode ranges, the widest first."""
        ends = np.column_stack([self.stored[f"single_mode_{end}"].values[side] for end in ("lower", "upper")])
        return list(ends[~np.isnan(ends[:, 0])].tolist())

    def example(self, side: int) -> tuple[int, int] | None:
        """The mode nearest to the middle of the widest single-mode range, or else of the window."""
        middle = sum(next(iter(self.ranges(side)), self.window)) / 2
        return clearest_mode(self.omega[side], self.stored["velocity"].values[side], middle)

    def _modes(self) -> dict[str, Floats]:
        others = {name: self.stored[name].values for name in _OF_MODES}
        return {"omega": self.omega, **self.units.columns(self.omega), **others}

    def data(self) -> dict[str, Any]:
        return {
            **self.results.verdict(self.design),
            "partner": self.partner.mask,
            "between": [row.mask for row in self.between],
            "gap": int(self.stored["gap"]) if self.is_solved else None,
            "window": self.window,
            "phase": self.phases,
            **self._modes(),
            **{name: self.stored[name].values for name in _OF_SIDES},
            "side_reason": np.array(self.reasons),
            "bulk": self.bulk(self.phases, self.window[1]) if self.is_solved else None,
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        side, phase, mode = at = np.nonzero(~np.isnan(self.omega))
        places = {"design": self.design, "side": side, "phase": self.phases[phase], "mode": mode}
        table = pd.DataFrame(places | {name: values[at] for name, values in self._modes().items()})
        yield table.astype({"branch": int})

    def figure(self) -> Figure:
        sides = range(self.kind.sides)
        examples = {side: at for side in sides if self.kind.spec.field_rows and (at := self.example(side))}
        widths = [width for side in sides for width in [4.2, *[2.0] * (side in examples)]]
        title = f"interface of {self.label}" + (f", in gap {int(self.stored['gap'])}" if self.is_solved else "")
        figure = self.new_figure(title, (1.0 + sum(widths) + len(sides) * room_for(self.units), 5.6))
        every = iter(figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0])
        key: list[Any] = []
        for side in sides:
            key += self._draw_side(chart := next(every), side)
            if side in examples:
                (phase, mode), picture = examples[side], next(every)
                omega = self.omega[side, phase, mode]
                chart.plot(self.phases[phase], omega, "s", color="black", fillstyle="none", markersize=10)
                key += self.draw_mode(picture, side, phase, mode, "abs")[1]
                picture.set_title("□ |φ|, " + self.units.label(omega, "\n"))
        add_key(figure, list({entry.get_label(): entry for entry in key}.values()))
        return figure

    def _draw_side(self, axes: Axes, side: int) -> list[Any]:
        title = f"side {side}: the {'partner' if side else 'mask'} above"
        if self.reasons[side] or not self.is_solved:
            say(axes, f"It cannot be made: {self.reasons[side]}." if self.is_solved else "Not solved.")
            axes.set(xticks=[], yticks=[])
            axes.set_title(title, loc="left")
            return []
        curves = self.omega[side], self.stored["branch"].values[side]
        key = draw_curves(axes, self.phases, *curves, self.window, self.ranges(side), self.bulk)
        if np.isnan(self.omega[side]).all():
            say(axes, "No mode lies in the gap at these phases.")
        share = 100 * float(self.stored["single_mode_share"][side])
        axes.set_title(f"{title}\nsingle-mode over {share:.1f} % of the gap", loc="left")
        axes.set_ylabel(self.units.per_length("Ω"))
        add_scales(axes, self.units)
        return key

    def new_figure(self, title: str, size: tuple[float, float]) -> Figure:
        return new_figure(self.results, title, size, [caution(self.results, self.design)])

    def draw_mode(self, axes: Axes, side: int, phase: int, mode: int, part: Part) -> tuple[QuadMesh, list[Any]]:
        stack = stack_of(self.cell, self.partner, self.between, side, self.kind.rows.numbers)
        field = self.stored["field"][side, phase, mode].values
        return draw_interface_mode(axes, self.cell, stack, self.phases[phase], field, part)


class InterfaceModeQuery(FieldQuery):
    side: Index | None = None
    """For an interface: 0 or 1. By default, the first that has a mode."""
    phase: Index | None = None
    """For an interface: an index into its phases, by default that of the mode in its figure."""
    mode: Index | None = None


class InterfaceModeView(View):
    route = Route("field", InterfaceModeQuery, "An interface's mode on its grid.")

    def __init__(
        self,
        results: Results,
        design: int | None = None,
        side: int | None = None,
        phase: int | None = None,
        mode: int | None = None,
        part: Part = "abs",
    ) -> None:
        super().__init__(results)
        self.whole, self.part = InterfaceView(results, design), part
        if not self.whole.kind.spec.field_rows:
            raise refusal("field_rows", "is 0 in this job, so it stores no field")
        counts = (~np.isnan(self.whole.omega)).sum(axis=2)
        side = int(counts.any(axis=1).argmax()) if side is None else results.position("side", side)
        if reason := self.whole.reasons[side]:
            raise refusal("side", f"{side} cannot be made: {reason}")
        usual = self.whole.example(side) if phase is None else None
        phase, first = usual or (results.position("phase", phase), 0)
        if not counts[side, phase]:
            why = "none is in the gap" if self.whole.is_solved else "the design is not solved"
            raise refusal("phase", f"no mode is stored at place {phase} of phases on side {side}: {why}")
        if mode is not None and mode >= counts[side, phase]:
            raise refusal("mode", f"must be from 0 to {counts[side, phase] - 1} at this phase, not {mode}")
        self.side, self.phase, self.mode = side, phase, first if mode is None else mode

    def data(self) -> dict[str, Any]:
        whole = self.whole
        at = whole.stored.isel(side=self.side, phase=self.phase, mode=self.mode)
        x, y = np.moveaxis(whole.kind.rows.points(whole.cell), -1, 0)
        numbers = {name: float(at[name]) for name in ("omega", "velocity", "decay")}
        return {
            **self.results.verdict(whole.design),
            **{"side": self.side, "phase": float(at["phases"]), "mode": self.mode},
            **numbers,
            **whole.units.columns(numbers["omega"]),
            **{"x": x, "y": y, "field": at["field"].values},
        }

    def tables(self) -> Iterator[pd.DataFrame]:
        data = self.data()
        x, y, field = (data[name].ravel() for name in ("x", "y", "field"))
        yield pd.DataFrame({"x": x, "y": y, "real": field.real, "imag": field.imag})

    def figure(self) -> Figure:
        whole, at = self.whole, (self.side, self.phase, self.mode)
        figure = whole.new_figure(f"a mode on side {self.side} of {whole.label}", (4.4, 7.0))
        axes = figure.subplots()
        mesh, key = whole.draw_mode(axes, *at, self.part)
        figure.colorbar(mesh, label=PART_LABELS[self.part], shrink=0.5)
        axes.set_title(f"phase {whole.phases[self.phase]:.4g}, " + whole.units.label(whole.omega[at], "\n"))
        add_key(figure, key)
        return figure
