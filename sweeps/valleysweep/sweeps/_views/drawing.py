"""What all figures of a job share: their titles, panels and legends, and the scales of frequency beside Ω."""

import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from valleysweep.solver import Cell

from .._drawing.figures import StyledFigure
from .._store.results import Results
from .._units import hertz_prefix
from .units import HEADINGS, REDUCED, WAVELENGTH, Units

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


def label_frequencies(axes: Axes, units: Units, side: Side = "right") -> None:
    """Label the axis of Ω, and draw the other measures on the opposite side."""
    (axes.yaxis if side == "right" else axes.xaxis).set_label_text(units.per_length("Ω"))
    add_scales(axes, units, side)


def room_for(units: Units) -> float:
    """In inches, what the scales of light take beside a panel."""
    return _INCHES * (1 + (units.hertz is not None)) if units.reduced is not None else 0.0


def _scale(axes: Axes, side: Side, factor: float, beyond: float) -> Any:
    functions: Any = (lambda omega: np.multiply(omega, factor), lambda value: np.divide(value, factor))
    second = axes.secondary_yaxis(side, functions) if side == "right" else axes.secondary_xaxis(side, functions)
    second.spines[side].set_position(("outward", beyond))
    return second.yaxis if side == "right" else second.xaxis
