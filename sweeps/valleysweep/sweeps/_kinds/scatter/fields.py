"""The field of a finite array, beside its plan."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from valleysweep.solver import Array, InputError

from ..._designs import DesignWording
from ..._drawing import arrays, spectra
from ..._drawing.fields import PART_WORDS, Part, add_colour_bar
from ..._drawing.letters import Sites
from ..._drawing.sketch import draw_sketch
from ..._drawing.style import HALO, say
from ..._errors import refusal
from ..._store.results import evenly
from ..._views.drawing import add_key, new_figure, panels
from ..._views.queries import FieldQuery, Index, Route
from ..._views.view import grid_table
from . import reasons
from .array_view import ArrayView
from .setup import Setup

_MOST_LAYOUTS, _MOST_COLUMNS = 6, 4
_GATE_COLOUR = "#00875a"


class ArrayFieldQuery(FieldQuery):
    layout: Index | None = None
    """For an array. This, `frequency` and `source` are indices into the spec's lists, from 0."""
    frequency: Index | None = None
    source: Index | None = None
    realisation: Index | None = None
    """Which realisation of an array's disorder. By default, 0."""


class ArrayFieldView(ArrayView[ArrayFieldQuery, Setup]):
    """An array's field on its grid.

    The data are of one solve. The figure shows several layouts, frequencies or sources, if they are not chosen.
    """

    route = Route("field", ArrayFieldQuery)

    def prepare(self) -> None:
        self.partner, sources = self.made.partner, ["source"] * bool(self.setup.sources)
        if self.query.source is not None and not sources:
            raise refusal("source", "this job has no sources")
        self._realisation = ({"realisation": 0} if self.setup.spec.disorder else {}) | self.places("realisation")
        self.stored = self.stored.isel(self._realisation)
        self._given = self.places("layout", "frequency", *sources)
        self._at = dict.fromkeys(["layout", "frequency", *sources], 0) | self._given
        self.part: Part = self.query.part or "abs"

    def values(self) -> dict[str, Any]:
        at, array = self.stored.isel(self._at), self._array(self._at["layout"])
        picture: dict[str, Any] = {name: at[name].values for name in ("x", "y", "field") if name in at}
        if picture:
            picture["solved"] = not np.isnan(picture["field"]).all()
            picture["colour_limit"] = arrays.colour_limit(array, picture["x"], picture["y"], picture["field"][None])
        return {
            **self._at,
            **self._realisation,
            **({"layout_reason": self._unmade(self._at["layout"])} if self.setup.is_flawed else {}),
            "partner": self.partner.mask,
            "omega": float(at["omega"]),
            **self.units.columns(float(at["omega"])),
            "residual": float(at.get("residual", np.nan)),
            **picture,
            "cells": array.steps,
            "switched": arrays.switched(array),
            "interface": arrays.interface_of(array),
            **self._of_the_sweep(),
        }

    def _of_the_sweep(self) -> dict[str, Any]:
        """What it takes to choose another solve, or to make a job of this design alone."""
        along = self.stored.isel({dim: place for dim, place in self._at.items() if dim != "frequency"})
        omegas, disorder = self.setup.omegas(self.cell), self.made.disorder
        found: dict[str, Any] = {"omegas": along["omega"].values if omegas is None else omegas}
        found["finished"] = np.isfinite(along["omega"].values)
        if self.setup.spec.transmittance:
            found["ports"] = spectra.without_padding(along["port_position"].values)
        if given := self.setup.spec.disorder:
            found["disorder"] = {name: getattr(disorder, name) for name in given.amounts}
        return found

    def tables(self) -> Iterator[pd.DataFrame]:
        if "field" not in (data := self.values()):
            raise refusal("field", "this job stored no grid; add field to its spec, or ask /power for its probes")
        return grid_table(data["x"], data["y"], data["field"])

    def _shown(self, dim: str, most: int) -> list[int]:
        return evenly(self.stored.sizes.get(dim, 1), most) if dim not in self._given else [self._at[dim]]

    def figure(self) -> Figure:
        layouts, sources = self._shown("layout", _MOST_LAYOUTS), self._shown("source", _MOST_COLUMNS)
        frequencies = self._shown("frequency", _MOST_COLUMNS // len(sources))
        columns = list(product(frequencies, sources)) if "field" in self.stored else []
        shown = {"layout": layouts, **({"frequency": frequencies, "source": sources} if columns else {})}
        notes = [self.caution(reasons.ABOUT_TRANSMITTANCE)]
        for dim, some in shown.items():
            if dim not in self._given and len(some) < self.stored.sizes[dim]:
                notes.append(f"{len(some)} of {self.stored.sizes[dim]} values of {dim} are shown.")
        extent = self.setup.spec.field.extent if self.setup.spec.field else None
        tall = float(np.clip((extent[3] - extent[2]) / (extent[1] - extent[0]), 0.35, 1.5)) if extent else 1.0
        across = len(columns) + 1 if columns else min(len(layouts), 3)
        rows, side = len(layouts) if columns else -(-len(layouts) // across), 4.4 if len(layouts) < 2 else 3.7
        size = (max(side * across + 0.8, 6.0), (side * tall + 0.2 + 0.35 * bool(self.units.length)) * rows + 1.1)
        title = f"{PART_WORDS[self.part] + ' in' if columns else 'layouts of'} {self.subject}"
        title += "".join(f", in realisation {number}" for number in self._realisation.values())
        figure = new_figure(self.results, title, size, notes)
        every = panels(figure, len(layouts) * (len(columns) + 1), across)
        marks: list[Any] = []
        for row, layout in enumerate(layouts):
            marks += self._draw_plan(every[row * (len(columns) + 1)], layout, extent)
        for column, (frequency, source) in enumerate(columns, 1):
            self._draw_fields(figure, every[column :: len(columns) + 1], layouts, frequency, source)
        self._add_key(figure, layouts, marks)
        return figure

    def _draw_plan(self, axes: Axes, layout: int, extent: Sequence[float] | None) -> list[Any]:
        """Returns the legend's entries for its defects and disorder."""
        array = self._array(layout)
        arrays.draw_plan(axes, array)
        _draw_instruments(axes, self.setup)
        marks = self.draw_flaws(axes, array, layout)
        if self.setup.spec.transmittance:
            spectra.draw_ports(axes, self.stored["port_position"].values[layout], self.setup.spec.port_names)
        if extent:
            axes.set(xlim=extent[:2], ylim=extent[2:])
        if self.units.length:
            axes.set(xlabel=self.units.in_length("x"), ylabel=self.units.in_length("y"))
        count = len(array.steps)
        axes.set_title(f"{self.layout_name(layout)}, {count:,} cell{'s' * (count > 1)}", loc="left")
        corners = [(self.cell, 1, arrays.MASK_COLOUR), (self.partner, 0, arrays.PARTNER_COLOUR)]
        for cell, top, colour in corners[: 1 + arrays.switched(array).any()]:
            at = (0.99 - 0.98 * top, 0.01 + 0.98 * top)
            draw_sketch(axes, cell, at, "axes fraction", 36, (1 - top, top), colour)
        return marks

    def _draw_fields(self, figure: Figure, every: list[Axes], layouts: list[int], frequency: int, source: int) -> None:
        at = self.stored.isel(layout=layouts, frequency=frequency, source=source)
        fields, x, y, image = at["field"].values, at["x"].values, at["y"].values, None
        said = self.units.label(float(at["omega"])), arrays.source_label(self.setup.sources[source])
        title = (",\n" if self.units.known else ", ").join(said)
        top = arrays.colour_limit(self._array(layouts[0]), x, y, fields)
        for axes, layout, field, residual in zip(every, layouts, fields, at["residual"].values, strict=True):
            if np.isnan(field).all():
                axes.set_axis_off()
                unsolved = self._unmade(layout) or "Not solved."
                say(axes, unsolved if np.isnan(residual) else f"Did not converge: the residual is {residual:.1e}.")
                continue
            image = arrays.draw_array_field(axes, self._array(layout), x, y, field, self.part, top)
            axes.set_title(title, loc="left")
            axes.tick_params(labelleft=False)
            if self.units.length:
                axes.set_xlabel(self.units.in_length("x"))
        if image:
            add_colour_bar(image, every, self.part, clipped=True, shrink=0.8 / len(every) ** 0.7, pad=0.02, aspect=25)

    def _array(self, layout: int) -> Array:
        return self.array(layout, self._realisation.get("realisation"))

    def _unmade(self, layout: int) -> str:
        made = self.made.realised(layout, self._realisation.get("realisation", 0))
        wording = DesignWording(self.setup.designs, self.design)
        return wording.write(reasons.with_field(made)) if isinstance(made, InputError) else ""

    def _add_key(self, figure: Figure, layouts: list[int], marks: list[Any]) -> None:
        shown = [self._array(layout) for layout in layouts]
        entries = [*(entry for array in shown for entry in Sites.of_array(array).key()), *marks]
        if "field" in self.stored:
            entries += [entry for array in shown for entry in Sites.of_array(array).rigid_key()]
        gates = [Line2D([], [], color=_GATE_COLOUR, label="gate")] if self.setup.gates else []
        add_key(figure, [*arrays.plan_key(shown), *entries, *gates])


def _draw_instruments(axes: Axes, setup: Setup) -> None:
    """Each gate has its number on the side to which power counts as positive."""
    for number, gate in enumerate(map(np.array, setup.gates)):
        axes.plot(*gate.T, color=_GATE_COLOUR, linewidth=1.3)
        leg = int(np.hypot(*np.diff(gate, axis=0).T).argmax())
        along = (gate[leg + 1] - gate[leg]) / np.hypot(*(gate[leg + 1] - gate[leg]))
        middle, beside = tuple(gate[leg : leg + 2].mean(axis=0)), (8 * along[1], -8 * along[0])
        style: Any = {"ha": "center", "va": "center", "weight": "bold", "fontsize": 8, "path_effects": HALO}
        axes.annotate(str(number), middle, beside, textcoords="offset points", color=_GATE_COLOUR, **style)
    if setup.spec.probes:
        axes.plot(*np.transpose(setup.spec.probes), "+", color=_GATE_COLOUR, markersize=5)
    arrays.draw_sources(axes, setup.sources)
