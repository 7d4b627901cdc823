"""One design of a `tune` job: its changes as a table, its figure, and the keys of a job that solves it again."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from valleysweep.solver import Array, Defect
from valleysweep.solver._inner import Setting, Tuner

from ..._designs.partners import written_design
from ..._drawing import arrays, spectra
from ..._drawing.fields import PART_LABELS
from ..._drawing.letters import Sites
from ..._drawing.style import INK, MUTED, RED, say
from ..._errors import refusal
from ..._store.results import evenly
from ..._types import Floats
from ..._views.drawing import add_key, label_frequencies, new_figure
from ..._views.queries import DesignQuery, Index, Route
from ..._views.view import DesignView
from .work import TuneKind

NOT_THE_BEST = "This is the best that the starts found, which need not be the best that is possible."
MISSES = ("miss", "miss_between", "miss_with_errors", "miss_if_stuck")

_MOST_STATES_DRAWN = 4
_KEPT_KEYS = {"array", "ports", "extend_arms", "model", "tolerance", "order"}
_CHANGES = ("state", "cell_i", "cell_j", "inclusion", "x", "y", "letter_before", "letter", "radius_before", "radius")


class TuningQuery(DesignQuery):
    state: Index | None = None
    """An index into `states`, from 0. By default all, of which a picture shows four."""


class TuningView(DesignView[TuningQuery, TuneKind]):
    """One design's tuned core and its transmittances. Its table has the inclusions that each state changes."""

    route = Route("tuning", TuningQuery)

    def prepare(self) -> None:
        self.names = list(self.kind.spec.goals_by_state)
        chosen = self.query.state
        self.states = list(range(len(self.names))) if chosen is None else [self.results.position("state", chosen)]
        self.done = bool(self.results.status[self.design] == "done")

    @cached_property
    def tuner(self) -> Tuner:
        return self.kind.tuner(self.design, self.cell)

    @cached_property
    def setting(self) -> Setting:
        if not self.done:
            raise refusal("design", f"design {self.design} is {self.results.status[self.design]}, and is not tuned")
        core = self.tuner.core
        letters = [
            [core.alphabet.index(each) for each in own[: len(core)]] for own in self.stored["core_letter"].values
        ]
        return Setting(np.array(letters), self.stored["core_values"].values[: len(core)])

    def defects(self, state: int) -> tuple[Defect, ...]:
        return self.tuner.core.defects(self.setting.letters[state], self.setting.values)

    def array(self, state: int) -> Array:
        return self.tuner.array.with_defects(self.defects(state))

    def keys(self) -> dict[str, Any]:
        """Those of a `scatter` job, with one layout for each state."""
        spec, setup, states = self.kind.spec, self.kind.setup, range(len(self.names))
        data, has_partner = spec.as_data(), setup.partner(self.design, self.cell) is not self.cell
        keys = {
            "kind": "scatter",
            **written_design(spec, setup.designs, setup.partners if has_partner else None, self.design),
        }
        layout = {} if isinstance(data["layouts"][0], str) else data["layouts"][0]
        changes = [[*layout.get("defects", ()), *map(_as_keys, self.defects(state))] for state in states]
        layouts = [{**layout, "name": name, "defects": own} for name, own in zip(self.names, changes, strict=True)]
        given = self.kind.given
        keys |= {key: value for key, value in data.items() if key in _KEPT_KEYS}
        keys |= {"frequencies": self.tuner.omega.tolist()} if given is None else {given.key: given.values.tolist()}
        return keys | {"transmittance": True, "layouts": layouts}

    def values(self) -> dict[str, Any]:
        stored, values = self.stored.isel(state=self.states), {"states": [self.names[state] for state in self.states]}
        names = [name for name in map(str, stored) if name.startswith(("miss", "transmittance", "omega", "port_pos"))]
        found = {
            **values,
            **{name: stored[name].values for name in names},
            **self.units.columns(stored["omega"].values),
        }
        if self.done:
            found |= {"changes": next(self.tables()).to_dict("records"), "keys": self.keys(), "note": NOT_THE_BEST}
        return found

    def tables(self) -> Iterator[pd.DataFrame]:
        rows = []
        for state in self.states if self.done else ():
            core, (letters, values) = self.tuner.core, self.setting
            for at in self._changed(state).tolist():
                place = *core.cells[at], core.numbers[at], core.centres[at].real, core.centres[at].imag
                switch = core.alphabet[core.given_letters[at]], core.alphabet[letters[state, at]]
                rows.append((self.names[state], *place, *switch, core.given_values[at, 0], *values[at]))
        yield pd.DataFrame(rows, columns=[*_CHANGES, "shift_x", "shift_y", "angle_degrees"])

    def _changed(self, state: int) -> np.ndarray:
        core, (letters, values) = self.tuner.core, self.setting
        return np.flatnonzero((letters[state] != core.given_letters) | (values != core.given_values).any(axis=1))

    def switches(self, state: int) -> np.ndarray:
        """The inclusions of the core whose letters a state changes."""
        return np.flatnonzero(self.setting.letters[state] != self.tuner.core.given_letters)

    def figure(self) -> Figure:
        shown = [self.states[place] for place in evenly(len(self.states), _MOST_STATES_DRAWN)] if self.done else []
        notes = [f"{len(shown)} of {len(self.states)} states are shown." * (0 < len(shown) < len(self.states))]
        size = (12.0, 1.0 + 3.5 * (1 + len(shown)))
        figure = new_figure(self.results, f"tuning of {self.label}", size, [*notes, self.caution()])
        if not self.done:
            say(figure.subplots(), "Not tuned.")
            return figure
        (before, *rows), given = figure.subplots(1 + len(shown), 3, width_ratios=[1, 1.1, 1.15]), self.tuner.array
        key = self._draw_core(before[0], given, "the core before tuning") + self._draw_spectra(before[1], None)
        arrays.draw_plan(before[2], given)
        self._draw_outline(before[2], "the array, its ports and its core")
        spectra.draw_ports(before[2], self.stored["port_position"].values, self.kind.spec.port_names)
        for state, (core, spectrum, field) in zip(shown, rows, strict=True):
            name = f"state {self.names[state]}" if self.kind.spec.states else "the tuned core"
            key += self._draw_core(core, array := self.array(state), name, state) + self._draw_spectra(spectrum, state)
            self._draw_field(field, array, state)
        add_key(figure, [*key, *arrays.plan_key([given])])
        return figure

    def _draw_outline(self, axes: Axes, title: str) -> Line2D:
        core, dashed = self.kind.spec.core, dict[str, Any](color=INK, linestyle="--", linewidth=0.8)
        axes.add_artist(Circle((core.about[0], core.about[1]), core.within, fill=False, zorder=4, **dashed))
        axes.set(xlabel=self.units.in_length("x"), ylabel=self.units.in_length("y"))
        axes.set_title(title, loc="left")
        return Line2D([], [], label="core", **dashed)

    def _draw_core(self, axes: Axes, array: Array, title: str, state: int | None = None) -> list[Any]:
        """To scale. After tuning, a dotted outline shows where each inclusion that moved or changed size was."""
        keys, core, sites = self.kind.spec.core, self.tuner.core, Sites.of_array(array)
        if not arrays.draw_plan(axes, array):
            sites.draw(axes, 0.4)
        reach, (x, y) = keys.within + 0.7 * self.cell.lattice.constant, keys.about
        axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
        key = [*sites.key(), self._draw_outline(axes, title)]
        if state is not None and len(switched := core.centres[self.switches(state)]):
            ring: dict[str, Any] = {"markerfacecolor": "none", "markeredgecolor": RED, "markersize": 9, "zorder": 5}
            key += axes.plot(switched.real, switched.imag, "o", label="switched", **ring)
        for at in np.flatnonzero((self.setting.values != core.given_values).any(axis=1) & (state is not None)):
            outline = core.shapes[at].outline(64) @ [1, 1j] + core.centres[at]
            outline = np.append(outline, outline[0])
            key += axes.plot(
                outline.real, outline.imag, ":", color=RED, linewidth=0.9, label="outline before", zorder=5
            )
        return key

    def _spectrum(self, name: str) -> tuple[Floats, Floats]:
        """At the goals' frequencies and between them, in rising order."""
        suffixes = ["", "_between"] if "omega_between" in self.stored else [""]
        omega = np.concatenate([self.stored[f"omega{suffix}"].values for suffix in suffixes])
        shares = np.concatenate([self.stored[f"{name}{suffix}"].values for suffix in suffixes], axis=-3)
        return np.sort(omega), shares[..., np.argsort(omega), :, :]

    def _draw_spectra(self, axes: Axes, state: int | None) -> list[Any]:
        """From the port of the first goal to every port, and from any other port for the goals that name it."""
        tuner, names, key = self.tuner, self.kind.spec.port_names, list[Any]()
        targets, start = tuner.targets[state or 0], int(tuner.targets[state or 0].from_port[0])
        omega, shares = self._spectrum("transmittance_before" if state is None else "transmittance")
        pairs = [(end, start) for end, port in enumerate(tuner.ports) if port.exists]
        for end, begin in dict.fromkeys(
            [*pairs, *zip(targets.to_port.tolist(), targets.from_port.tolist(), strict=True)]
        ):
            label = f"{spectra.port_label(begin, names)} → {spectra.port_label(end, names)}"
            style: dict[str, Any] = {"color": spectra.port_colour(end), "linestyle": "-" if begin == start else "--"}
            own = (shares if state is None else shares[state])[:, end, begin]
            key += axes.plot(omega, own, marker="o", markersize=4, label=label, **style)
        if state is not None:
            goal: dict[str, Any] = {"color": MUTED, "markersize": 14, "markeredgewidth": 1.5, "label": "goal"}
            key += axes.plot(tuner.omega[targets.frequency], targets.share, "_", zorder=1, **goal)
        title = "before tuning" if state is None else f"the greatest miss is {float(self.stored['miss'][state]):.3f}"
        axes.set(ylim=(-0.04, 1.04), ylabel="transmittance")
        axes.set_title(title, loc="left")
        label_frequencies(axes, self.units, "top")
        return key

    def _draw_field(self, axes: Axes, array: Array, state: int) -> None:
        x, y, field = self.stored["x"].values, self.stored["y"].values, self.stored["field"].values[state]
        top, targets = arrays.colour_limit(array, x, y, field[None]), self.tuner.targets[state]
        image = arrays.draw_array_field(axes, array, x, y, field, "abs", top)
        axes.figure.colorbar(image, ax=axes, extend="max", shrink=0.8, pad=0.02).ax.set_title(PART_LABELS["abs"])
        omega = float(self.tuner.omega[targets.frequency[0]])
        port = spectra.port_label(int(targets.from_port[0]), self.kind.spec.port_names)
        self._draw_outline(axes, f"driven at port {port}, {self.units.phrase(omega) or self.units.label(omega)}")


def _as_keys(defect: Defect) -> dict[str, Any]:
    given = {key: value for key, value in asdict(defect).items() if value is not None}
    return {key: list(value) if isinstance(value, tuple) else value for key, value in given.items()}
