"""What the views of an interface and of a ribbon share: modes against the phase κ·α₁, and the field of one mode."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

from valleysweep.solver import Cell

from .._drawing.fields import Part, add_colour_bar
from .._errors import refusal
from .._types import Floats
from .._work.kind import Kind
from .bulk import projected_bands
from .drawing import add_key, new_figure
from .queries import DesignQuery
from .view import DesignView

Place = dict[str, int]
"""Where a mode is stored: its index along `phase` and `mode`, and for an interface along `side`."""
_Kind = TypeVar("_Kind", bound=Kind[Any])


class GuideView(DesignView[DesignQuery, _Kind]):
    partner: Cell
    phases: Floats

    def prepare(self) -> None:
        self.omega, self.window = self.stored["omega"].values, self.stored["window"].values
        self.is_solved = not np.isnan(self.window).any()

    def bulk(self, phases: Floats, top: float | None = None) -> Floats | None:
        """The projected bands of both crystals, as far as `top` or else the end of the window."""
        if not self.is_solved:
            return None
        model = self.kind.spec.solver_model()
        return projected_bands(self.cell, self.partner, tuple(phases), top or self.window[1], model)

    @abstractmethod
    def draw_mode(self, axes: Axes, place: Place, part: Part) -> tuple[QuadMesh, list[Any]]:
        """Return the picture, and the legend's entries for it."""

    def draw_example(self, chart: Axes, picture: Axes, place: Place, marker: str, **title: Any) -> list[Any]:
        """Mark a mode on the chart with a square ("s") or a diamond ("D"), and draw its field beside it."""
        omega = float(self.stored["omega"].isel(place))
        chart.plot(self.phases[place["phase"]], omega, marker, color="black", fillstyle="none", markersize=10)
        picture.set_title(f"{'□' if marker == 's' else '◇'} |φ|, " + self.units.label(omega, "\n"), **title)
        return self.draw_mode(picture, place, "abs")[1]


class GuidedModeView(GuideView[Any]):
    """One mode of a guide. A kind's view of it derives from this, and then from its view of the whole guide."""

    query: Any
    numbers: ClassVar[tuple[str, ...]]
    """The stored numbers of a mode, besides Ω and the velocity."""

    def choose(self, place: Place, usual_mode: int, why_none: str) -> None:
        """Take the query's mode among those at one phase, or else the usual one."""
        if not (count := int(self.stored["omega"].isel(place).count())):
            raise refusal("phase", f"no mode is stored at place {place['phase']} of phases{why_none}")
        if (mode := usual_mode if self.query.mode is None else self.query.mode) >= count:
            raise refusal("mode", f"must be from 0 to {count - 1} at this phase, not {mode}")
        self.place, self.phase = place | {"mode": mode}, float(self.phases[place["phase"]])

    def values(self) -> dict[str, Any]:
        at, (x, y) = self.stored.isel(self.place), np.moveaxis(self.kind.rows.points(self.cell), -1, 0)
        numbers = {name: float(at[name]) for name in ("omega", "velocity", *self.numbers)}
        mode = {**self.place, "phase": self.phase, **numbers, **self.units.columns(numbers["omega"])}
        return {**mode, "x": x, "y": y, "field": at["field"].values}

    def tables(self) -> Iterator[pd.DataFrame]:
        data = self.values()
        x, y, field = (data[name].ravel() for name in ("x", "y", "field"))
        yield pd.DataFrame({"x": x, "y": y, "real": field.real, "imag": field.imag})

    def mode_figure(self, title: str, width: float) -> Figure:
        part: Part = self.query.part or "abs"
        if part == "flow":
            raise refusal("part", "flow is drawn only for arrays and Bloch modes; use abs, real or phase")
        figure = new_figure(self.results, title, (width, 7.0), [self.caution()])
        mesh, key = self.draw_mode(axes := figure.subplots(), self.place, part)
        add_colour_bar(mesh, [axes], part, shrink=0.5)
        frequency = self.units.label(float(self.stored["omega"].isel(self.place)), "\n")
        axes.set_title(f"phase {self.phase:.4g}, {frequency}")
        add_key(figure, key)
        return figure
