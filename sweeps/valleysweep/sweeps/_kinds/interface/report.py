"""The views and the summary of an `interface` job: its curves over the projected bulk bands, and a mode's field."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from ..._drawing.fields import Part
from ..._drawing.interface import clearest_mode, draw_curves, draw_interface_mode, stack_of
from ..._drawing.style import say
from ..._errors import refusal
from ..._store.results import Results
from ..._types import Floats
from ..._views.bulk import stop_below
from ..._views.drawing import add_key, label_frequencies, new_figure, partner_label, room_for
from ..._views.guides import GuidedModeView, GuideView, Place
from ..._views.queries import DesignQuery, FieldQuery, Index, Route
from ..._views.report import MOST_ROWS, Report, Summary
from ..._views.units import Units
from .work import InterfaceKind

_OF_MODES = ("velocity", "decay", "branch")
_OF_SIDES = ("guided_share", "single_mode_share", "single_mode_lower", "single_mode_upper", "side_clearance")


class InterfaceView(GuideView[InterfaceKind]):
    """One design's interface modes on each side, its single-mode ranges, and the projected bulk bands."""

    route = Route("interface", DesignQuery)

    def prepare(self) -> None:
        super().prepare()
        self.partner, self.between = self.kind.others(self.design, self.cell)
        self.phases, self.reasons = self.stored["phases"].values, self.stored["side_reason"].values.tolist()

    @property
    def label(self) -> str:
        rows = ", ".join(row.mask for row in self.between)
        pair = f"{super().label} and {partner_label(self.cell, self.partner)}"
        return pair + (f", with {rows} between" if rows else "")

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

    def values(self) -> dict[str, Any]:
        return {
            "partner": self.partner.mask,
            "between": [row.mask for row in self.between],
            "gap": int(self.stored["gap"]) if self.is_solved else None,
            "window": self.window,
            "phase": self.phases,
            **self._modes(),
            **{name: self.stored[name].values for name in _OF_SIDES},
            "side_reason": np.array(self.reasons),
            "bulk": self.bulk(self.phases),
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
        size = (1.0 + sum(widths) + len(sides) * room_for(self.units), 5.6)
        figure = new_figure(self.results, title, size, [self.caution()])
        every = iter(figure.subplots(1, len(widths), squeeze=False, width_ratios=widths)[0])
        key: list[Any] = []
        for side in sides:
            key += self._draw_side(chart := next(every), side)
            if side in examples:
                phase, mode = examples[side]
                key += self.draw_example(chart, next(every), {"side": side, "phase": phase, "mode": mode}, "s")
        add_key(figure, key)
        return figure

    def _draw_side(self, axes: Axes, side: int) -> list[Any]:
        title = f"side {side}: the {'partner' if side else 'mask'} above"
        if self.reasons[side] or not self.is_solved:
            say(axes, f"It cannot be solved: {self.reasons[side]}." if self.is_solved else "Not solved.")
            axes.set(xticks=[], yticks=[])
            axes.set_title(title, loc="left")
            return []
        curves = self.omega[side], self.stored["branch"].values[side]
        key = draw_curves(axes, self.phases, *curves, self.window, self.ranges(side), self.bulk)
        if np.isnan(self.omega[side]).all():
            say(axes, "No mode lies in the gap at these phases.")
        share = 100 * float(self.stored["single_mode_share"][side])
        axes.set_title(f"{title}\nsingle-mode over {share:.1f} % of the gap", loc="left")
        label_frequencies(axes, self.units)
        return key

    def draw_mode(self, axes: Axes, place: Place, part: Part) -> tuple[QuadMesh, list[Any]]:
        stack = stack_of(self.cell, self.partner, self.between, place["side"], self.kind.rows.numbers)
        field = self.stored["field"].isel(place).values
        return draw_interface_mode(axes, self.cell, stack, self.phases[place["phase"]], field, part)


class InterfaceModeQuery(FieldQuery):
    side: Index | None = None
    """For an interface: 0 or 1. By default, the first that has a mode."""
    phase: Index | None = None
    """For an interface: an index into its phases, by default that of the mode in its figure."""
    mode: Index | None = None


class InterfaceModeView(GuidedModeView, InterfaceView):
    """An interface's mode on its grid."""

    route = Route("field", InterfaceModeQuery)
    numbers = ("decay",)

    def prepare(self) -> None:
        super().prepare()
        if not self.kind.spec.field_rows:
            raise refusal("field_rows", "is 0 in this job, so it stores no field")
        with_modes = ~np.isnan(self.omega).all(axis=(1, 2))
        side = int(with_modes.argmax()) if self.query.side is None else self.results.position("side", self.query.side)
        if reason := self.reasons[side]:
            raise refusal("side", f"{side} cannot be solved: {reason}")
        usual = self.example(side) if self.query.phase is None else None
        phase, mode = usual or (self.results.position("phase", self.query.phase), 0)
        why = "none is in the gap" if self.is_solved else "the design is not solved"
        self.choose({"side": side, "phase": phase}, mode, f" on side {side}: {why}")

    def figure(self) -> Figure:
        return self.mode_figure(f"a mode on side {self.place['side']} of {self.label}", 4.4)


def _sides(results: Results) -> pd.DataFrame:
    """A row for each side of each design that is done, the widest single-mode range first."""
    stored = results.dataset
    design, side = np.nonzero(np.repeat((results.status == "done")[:, None], stored.sizes["side"], axis=1))
    lower, upper = (stored[f"single_mode_{end}"].values[design, side, 0] for end in ("lower", "upper"))
    shares = {name: stored[name].values[design, side] for name in ("guided_share", "single_mode_share")}
    relative = np.where(shares["single_mode_share"] == 0, 0.0, 2 * (upper - lower) / (upper + lower))
    places = {"design": design, "side": side, "gap": stored["gap"].values[design]}
    table = pd.DataFrame(places | {"lower": lower, "upper": upper, "relative": relative} | shares)
    return table.sort_values("relative", ascending=False, kind="stable", ignore_index=True)


def _summary(results: Results) -> Summary:
    every = _sides(results)
    rows = []
    for row in every.head(MOST_ROWS).to_dict("records"):
        design, low, high = row["design"], row["lower"], row["upper"]
        rows.append(
            {
                "design": results.label(design),
                "partner": results.dataset["partner"][[design]].values[0],
                "side": row["side"],
                "gap": row["gap"],
                **Units.of(results, design).short_span(low, high),
                "bandwidth (%)": round(100 * row["relative"], 2),
                "gap guided (%)": round(100 * row["guided_share"], 1),
                "gap single-mode (%)": round(100 * row["single_mode_share"], 1),
            }
        )
    designs = every["design"].tolist()
    notes = ["The bandwidth is over the centre frequency. The last two columns are fractions of the shared gap."]
    notes += _stop_band_note(results, designs[0]) if designs else []
    notes += [f"{len(every) - MOST_ROWS:,} more sides are in the results."] if len(every) > MOST_ROWS else []
    return Summary("The widest single-mode range on each side of the interface", pd.DataFrame(rows), " ".join(notes))


def _stop_band_note(results: Results, design: int) -> list[str]:
    """If the gap was chosen by default, no mode has been sought below the cut-off of band 1."""
    kind, cell = results.kind_as("interface", InterfaceKind), results.cell(design)
    if kind.spec.gap is not None:
        return []
    top = min(stop_below(each, kind.spec.solver_model()) for each in (cell, kind.others(design, cell)[0]))
    if not top > 0:
        return []
    where = Units.of(results, design).phrase(top) or f"Ω = {top:.5g}"
    return [f"Both crystals also have a stop band below band 1, up to {where}. For the modes in it, give gap: 0."]


REPORT = Report(
    summary=_summary,
    views=[InterfaceView, InterfaceModeView],
    figures={"interface": InterfaceView},
    tables={"interface": InterfaceView},
)
