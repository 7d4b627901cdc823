"""What all figures of a job share: their titles, panels and legends."""

import textwrap
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from valleysweep.solver import Cell

from .._drawing.figures import StyledFigure
from .._drawing.style import INK, RED
from .._store.results import Results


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
    """A legend under the whole figure, in as many columns as fit."""
    if key:
        inches_each = 0.55 + 0.065 * max(len(entry.get_label()) for entry in key)
        rows = -(-len(key) // max(1, int(figure.get_figwidth() / inches_each)))
        figure.legend(handles=key, loc="outside lower center", ncols=-(-len(key) // rows))


def panels(figure: Figure, count: int, columns: int, **shared: Any) -> list[Axes]:
    """`count` axes, row by row."""
    grid = figure.subplots(-(-count // columns), columns, squeeze=False, **shared).ravel()
    for spare in grid[count:]:
        spare.remove()
    return list(grid[:count])


def caution(results: Results, design: int, codes_left_out: Collection[str] = ()) -> str:
    """A design's status and warnings, as a sentence for a figure. It is empty if the design is done and sound."""
    reason = "; ".join(each for each in results.diagnostics(design) if each.code not in codes_left_out)
    status = "" if results.status[design] == "done" else f"This design is {results.status[design]}"
    said = ": ".join(filter(None, [status or "Take care" * bool(reason), reason]))
    return said and f"{said}."


def title_design(axes: Axes, results: Results, design: int, width: int = 52) -> None:
    warning = textwrap.fill(textwrap.shorten(caution(results, design), 3 * width, placeholder="…"), width)
    label = textwrap.fill(results.label(design), width)
    axes.set_title("\n".join(filter(None, [label, warning])), color=RED if warning else INK, loc="left")


def partner_label(cell: Cell, partner: Cell) -> str:
    """Its mask, where that tells it from the cell."""
    return "its partner" if partner.mask == cell.mask and partner != cell else partner.mask
