"""What all figures of a job share: their titles, panels and legends, and their scales of frequency."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, Locator, MaxNLocator

from valleysweep.solver import Cell

from .._drawing.figures import StyledFigure
from .._store.results import Results
from .._units import hertz_prefix
from .units import HEADINGS, HERTZ, REDUCED, WAVELENGTH, Units

Side = Literal["right", "top"]

# In points, how far a second scale stands beyond the first; and in inches, the room that each takes on the right.
_BEYOND = {"right": 44, "top": 30}
_INCHES = 0.75


def new_figure(results: Results, title: str, size: tuple[float, float], notes: Sequence[str] = ()) -> Figure:
    """A figure under the job's name, with whatever a reader must know to trust it."""
    figure = StyledFigure(figsize=size)
    waiting, total = results.tally["pending"], len(results.status)
    partial = [f"Partial: {waiting:,} of {total:,} designs are not finished."] if waiting else []
    name = results.job.spec.name
    lines = [f"{name}: {title}" if name else title[0].upper() + title[1:], " ".join(filter(None, [*partial, *notes]))]
    wrapped = (_wrapped(line, int(size[0] * 12.5)) for line in lines if line)
    figure.suptitle("\n".join(wrapped), x=0.012, ha="left", fontsize=10, linespacing=1.4)
    return figure


def _wrapped(line: str, width: int) -> str:
    """East Asian letters are twice as wide as others."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in line)
    return textwrap.fill(line, width * len(line) // (len(line) + wide))


def add_key(figure: Figure, key: Sequence[Any]) -> None:
    """A legend under the whole figure, in as many columns as fit. An entry that is repeated is given once."""
    if key := list({(type(entry), entry.get_label()): entry for entry in key}.values()):
        inches_each = 0.55 + 0.065 * max(len(entry.get_label()) for entry in key)
        rows = -(-len(key) // max(1, int(figure.get_figwidth() / inches_each)))
        figure.legend(handles=key, loc="outside lower center", ncols=-(-len(key) // rows))


def panels(figure: Figure, count: int, columns: int, **shared: Any) -> list[Axes]:
    """`count` axes, row by row."""
    grid = figure.subplots(-(-count // columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def partner_label(cell: Cell, partner: Cell) -> str:
    """Its mask, where that tells it from the cell."""
    return "its partner" if partner.mask == cell.mask and partner != cell else partner.mask


def add_scales(axes: Axes, units: Units, side: Side = "right", *, of_width: bool = False) -> None:
    """A width has no wavelength."""
    beyond = 0
    if units.reduced is not None:
        _scale(axes, side, units.reduced, 0).set_label_text(HEADINGS[REDUCED])
        beyond = _BEYOND[side]
    if units.hertz is None:
        return
    axis = _scale(axes, side, units.hertz, beyond)

    def tick(hertz: float, _: object) -> str:
        scale, unit = hertz_prefix(abs(hertz))
        text = f"{hertz / scale:.6g} {unit}"
        if units.waves is None or of_width or hertz <= 0:
            return text
        return f"{text}\n{units.written(WAVELENGTH, units.hertz / (hertz * units.waves))}"

    axis.set(major_formatter=FuncFormatter(tick))
    if side == "top" or units.waves is not None:
        axis.set(major_locator=MaxNLocator(4 if side == "top" else 6, steps=[1, 2, 2.5, 5, 10]))


def label_frequencies(axes: Axes, units: Units, side: Side = "right", opposite: Axes | None = None) -> None:
    """Mark the axis of Ω in the user's own measure, and draw others on the far side (of `opposite`)."""
    axis, opposite = axes.yaxis if side == "right" else axes.xaxis, opposite or axes
    if units.main == "omega":
        axis.set_label_text(units.per_length("Ω"))
        add_scales(opposite, units, side)
        return
    _mark_in(axis, units, units.main)
    others = [name for name in (REDUCED, HERTZ, WAVELENGTH) if name in units.columns(1.0) and name != units.main]
    for name, beyond in zip([*others, "omega"][: 1 + (units.waves is not None)], (0, _BEYOND[side]), strict=False):
        _mark_in(_scale(opposite, side, 1.0, beyond), units, name)


def _mark_in(axis: Axis, units: Units, name: str) -> None:
    """Put ticks at round values of a measure, on an axis whose data are Ω."""
    if name == "omega":
        axis.set_label_text(units.per_length("Ω"))
        return
    factor, label, power = float(units.columns(1.0)[name]), HEADINGS[name], -1 if name == WAVELENGTH else 1
    if name == HERTZ:
        scale, unit = hertz_prefix(factor * float(np.abs(axis.get_view_interval()).max()))
        factor, label = factor / scale, f"{label} ({unit})"
    axis.set_major_locator(_RoundValues(factor, power))
    axis.set_major_formatter(
        FuncFormatter(lambda omega, _: f"{factor * omega**power:.9g}" if omega > 0 else "0" * (power > 0))
    )
    axis.set_label_text(units.in_length(f"wavelength {label}") if name == WAVELENGTH else label)


class _RoundValues(Locator):
    """The values of Ω at which `factor` · Ω^`power` is a round number."""

    def __init__(self, factor: float, power: int) -> None:
        self._factor, self._power = factor, power

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        # Towards Ω = 0 the wavelength grows without bound.
        ends = self._factor * np.array([max(low, high / 4) if self._power < 0 else low, high]) ** self._power
        ticks = np.array(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]).tick_values(*sorted(ends)))
        return list((ticks[ticks > 0 if self._power < 0 else ticks >= 0] / self._factor) ** self._power)


def room_for(units: Units) -> float:
    """In inches, what the scales of light take beside a panel."""
    return _INCHES * (1 + (units.hertz is not None)) if units.reduced is not None else 0.0


def _scale(axes: Axes, side: Side, factor: float, beyond: float) -> Any:
    functions: Any = (lambda omega: np.multiply(omega, factor), lambda value: np.divide(value, factor))
    second = axes.secondary_yaxis(side, functions) if side == "right" else axes.secondary_xaxis(side, functions)
    second.spines[side].set_position(("outward", beyond))
    return second.yaxis if side == "right" else second.xaxis
