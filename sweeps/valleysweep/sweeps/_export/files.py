"""Exports a cell or an array: scales it, writes it in a format, and checks the limits of manufacture."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import xarray as xr

from valleysweep.solver import Array, Cell

from .._errors import refusal, warn_of
from .._limits import Limits
from .._spec.base import METRES
from .._spec.validation import validated
from .._store.results import open_results
from .gds import as_gds, database_unit, grid_step, layer_number
from .geometry import ROUNDING, Geometry
from .polygons import Polygons
from .query import Exported, GeometryQuery, format_of
from .selection import choose
from .svg import as_svg
from .table import as_csv

if TYPE_CHECKING:
    from .rounded_shapes import RoundedShapes

_WITH_NO_UNIT = {
    "csv": "the table holds bare numbers",
    "dxf": "the drawing is marked as unitless",
    "gds": "each is written as a micrometre, since GDSII needs a unit",
    "svg": "the picture has no true size",
}
# Lengths in a file lie between these, so that a mistake in `scale` cannot make them vanish or overflow.
_SHORTEST, _LONGEST = 1e-15, 1e15
# In metres. A browser shows a smaller picture as a speck, or not at all.
_LEAST_VISIBLE = 1e-3


def export(
    source: Cell | Array | xr.Dataset | str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    format: str | None = None,
    design: int | None = None,
    layout: int | None = None,
    realisation: int | None = None,
    block: tuple[int, int] | None = None,
    part: str | None = None,
    side: int | None = None,
    length_unit: str | None = None,
    scale: float = 1.0,
    outline: bool = True,
    limits: Limits | None = None,
) -> Path:
    """Write the inclusions of a cell or an array to a file for manufacture.

    Each material letter has its own layer, and vacant sites are left out. The options `design`, `layout`,
    `realisation`, `part` and `side` apply only to the results of a job.

    Parameters
    ----------
    source
        A `Cell`, an `Array`, the results of a job, or the folder of those results.
    out
        The file to write. Missing folders are created, and an existing file is replaced.
    format
        "csv", "dxf", "gds" or "svg". By default it is taken from the suffix of `out`.
    design
        The number of the design, from 0. The default is the first that is done.
    layout
        The index of one of a job's finite arrays, from 0, to write instead of a single cell.
    realisation
        The index of a realisation of that array's disorder, from 0. By default the array has no disorder.
    block
        (m, n), to repeat the cell m times along α₁ and n times along α₂. By default one cell is written.
    part
        "interface", "crystal" or "partner", for a job that has a partner. By default a block holds the interface, and
        a single cell, or a block of a job of arrays, is the crystal's.
    side
        0 puts the crystal above the interface, and 1 the partner. The default is the side that guides, or else 0.
    length_unit
        The unit of the file: "m", "cm", "mm", "um" or "nm". The default is that of the spec. Lengths that have no
        unit, such as those of a `Cell`, are taken to be in this one.
    scale
        A factor on every length, by default 1.
    outline
        Whether to add the cell's outline and lattice vectors, or a frame around an array. The default is True.
    limits
        Upper bounds on the size of the export, by default `Limits()`.

    Returns
    -------
    pathlib.Path
        The file that was written.

    Raises
    ------
    SpecError
        If an option is wrong or does not apply to the source, or the geometry cannot be built.
    StoreError
        If the results cannot be read.

    Warns
    -----
    SpecWarning
        If the lengths have no unit, the design is not done or has a warning, or the file violates the design's
        `min_clearance` or `min_radius`.

    Examples
    --------
    >>> import tempfile
    >>> from valleysweep.solver import hexagonal
    >>> from valleysweep.sweeps import export
    >>> cell = hexagonal("DNDNDN", radius=0.04)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lines = export(cell, f"{folder}/block.csv", block=(2, 2), length_unit="mm").read_text().splitlines()
    >>> lines[0], len(lines) - 1
    ('x,y,radius,letter', 24)
    """
    array = {"layout": layout, "realisation": realisation, "block": block, "part": part, "side": side}
    drawing = {"format": format_of(out, format), "length_unit": length_unit, "scale": scale, "outline": outline}
    query = validated(GeometryQuery, {"design": design, **array, **drawing})
    found = exported(open_results(source) if isinstance(source, str | os.PathLike) else source, query, limits)
    warn_of(found.warnings)
    return found.save(out)


def exported(source: object, query: GeometryQuery, limits: Limits | None = None) -> Exported:
    chosen = choose(source, query, limits or Limits())
    geometry, unit = Geometry.of(chosen.crystal), query.length_unit or chosen.unit
    if not geometry.layers:
        raise refusal("", f"there is nothing to export: every site is vacant in {chosen.title}")
    factor = query.scale * (METRES[chosen.unit] / METRES[unit] if chosen.unit and unit else 1)
    if not _SHORTEST < geometry.least_radius * factor < float(np.abs(geometry.bounds).max()) * factor < _LONGEST:
        raise refusal("scale", f"must leave every length between {_SHORTEST:g} and {_LONGEST:g}")
    title = chosen.title + f", scaled by {query.scale:g}" * (query.scale != 1)
    # A limit with a unit describes a manufacturing process, so it does not change with the scale of the drawing.
    to_limit = factor / query.scale if chosen.limits_have_unit else factor
    wall, radius = chosen.min_clearance * to_limit, chosen.min_radius * to_limit
    geometry = replace(geometry.scaled(factor), title=title, unit=unit, min_clearance=wall, min_radius=radius)
    if not query.outline:
        geometry = replace(geometry, guides={})
    content, least_wall, least_radius = _content(geometry, query.format)
    warnings = [
        *chosen.warnings,
        _size_warning(geometry, query.format),
        _limit_warning(geometry, "min_clearance", "thinnest wall", least_wall),
        _limit_warning(geometry, "min_radius", "least half-width" if geometry.shapes else "least radius", least_radius),
    ]
    return Exported(content, _described(geometry, query.format), list(filter(None, warnings)))


def _content(geometry: Geometry, format: str) -> tuple[bytes, float, float]:
    """Return the file's content, its thinnest wall and its least radius. One with no limit may be given as infinite."""
    if format == "gds":
        polygons = _on_grid(geometry, step := grid_step(geometry))
        least_radius = polygons.least_radius * step if geometry.min_radius else math.inf
        return as_gds(geometry, polygons), polygons.least_wall * step, least_radius
    # The other formats hold exact outlines, to 15 digits or more.
    walls = geometry.walls(geometry.min_clearance).thickness if geometry.min_clearance else np.empty(0)
    return _exact(geometry, format), float(walls.min(initial=math.inf)), geometry.least_radius


def _on_grid(geometry: Geometry, step: float) -> "Polygons | RoundedShapes":
    if not geometry.shapes:
        return Polygons.of(geometry, step)
    from .rounded_shapes import RoundedShapes  # Circles do not wait for Shapely to be imported.

    return RoundedShapes.of(geometry, step)


def _exact(geometry: Geometry, format: str) -> bytes:
    if format == "dxf":
        from .dxf import as_dxf  # ezdxf takes half a second to import.

        return as_dxf(geometry)
    return as_svg(geometry) if format == "svg" else as_csv(geometry)


def _limit_warning(geometry: Geometry, name: str, what: str, least: float) -> str:
    limit = getattr(geometry, name)
    if least >= (1 - ROUNDING) * limit:
        return ""
    digits = next(count for count in range(4, 17) if f"{least:.{count}g}" != f"{limit:.{count}g}")
    symbol = _symbol(geometry)
    return f"{name}: the {what} in the file is {least:.{digits}g} {symbol}, under the limit of {limit:g} {symbol}"


def _symbol(geometry: Geometry) -> str:
    return (geometry.unit or "units").replace("um", "µm")


def _size_warning(geometry: Geometry, format: str) -> str:
    if not geometry.unit:
        return f"length_unit: the lengths have none, so {_WITH_NO_UNIT[format]}; give one, and a scale if need be"
    if format == "svg" and np.ptp(geometry.bounds, axis=0).max() * METRES[geometry.unit] < _LEAST_VISIBLE:
        return "scale: at its true size the picture is under a millimetre across; to look at it, give a scale"
    return ""


def _described(geometry: Geometry, format: str) -> str:
    (width, height), symbol = np.ptp(geometry.bounds, axis=0), _symbol(geometry)
    counts, grid = [f"{len(layer.radii):,} {layer.name}" for layer in geometry.layers], ""
    if format == "gds":
        numbers = (f"{layer_number(layer)}/{layer.variant}" for layer in geometry.layers)
        counts = [f"{count} on layer {number}" for count, number in zip(counts, numbers, strict=True)]
        grid = f", on a grid of {database_unit(geometry) / METRES['nm']:g} nm"
    return f"{geometry.title}: {', '.join(counts)}; {width:.6g} × {height:.6g} {symbol}{grid}"
