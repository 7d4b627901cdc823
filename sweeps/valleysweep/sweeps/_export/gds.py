"""GDSII, for masks. It has no arcs, and its coordinates are whole multiples of a database unit."""

import math
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from valleysweep.solver import SplitRing

from .._errors import refusal
from .._spec.base import METRES
from .geometry import LATTICE, OUTLINE, Geometry, Layer
from .polygons import Polygons

if TYPE_CHECKING:
    from .rounded_shapes import RoundedShapes

# What foundries expect, in metres: lengths in micrometres, on a grid of one nanometre.
_USER_UNIT, _USUAL_GRID = 1e-6, 1e-9
# Rounding then moves no edge by more than a few per cent of its radius, and any hole that can be etched has 1 nm.
_STEPS_IN_A_RADIUS = 20
# Coordinates have 32 bits, and so must their differences.
_MOST_STEPS = 2**30
# GDSII allows so many corners. A polygon is never divided, since the cuts would be rounded again.
_MOST_CORNERS = 8190
# An inclusion that is repeated this often is drawn once, and placed by reference.
_REPEATS = 16
_GUIDE_LAYERS = {OUTLINE: 100, LATTICE: 101}


def grid_step(geometry: Geometry) -> float:
    """The database unit, in the geometry's own unit."""
    return database_unit(geometry) / _metres(geometry)


def as_gds(geometry: Geometry, polygons: "Polygons | RoundedShapes") -> bytes:
    """The top cell is CRYSTAL. A letter's layer is its place in the alphabet."""
    gdstk, step = _gdstk(), database_unit(geometry)
    library = gdstk.Library("VALLEYSWEEP", unit=_USER_UNIT, precision=step)
    top, grid = library.new_cell("CRYSTAL"), step / _USER_UNIT
    drawn = geometry.scaled(_metres(geometry) / _USER_UNIT)
    stops = np.cumsum([len(layer.radii) for layer in drawn.layers])
    for layer, own in zip(drawn.layers, np.split(np.arange(stops[-1]), stops[:-1]), strict=True):
        own = own[np.argsort(polygons.shape_of[own], kind="stable")]
        shapes, starts = np.unique(polygons.shape_of[own], return_index=True)
        for shape, places in zip(shapes, np.split(grid * polygons.centres[own], starts[1:]), strict=True):
            corners = grid * polygons.shapes[shape]
            if len(places) < _REPEATS:
                top.add(*(gdstk.Polygon(corners + place, layer_number(layer), layer.variant) for place in places))
            else:
                repeated = library.new_cell(f"{layer.name}_{len(library.cells)}")
                repeated.add(gdstk.Polygon(corners, layer_number(layer), layer.variant))
                top.add(*(gdstk.Reference(repeated, place) for place in places.tolist()))
    if drawn.guides:
        top.add(gdstk.Polygon(drawn.guides[OUTLINE].tolist(), _GUIDE_LAYERS[OUTLINE]))
    for end in drawn.guides[LATTICE][::2].tolist() if LATTICE in drawn.guides else ():
        top.add(gdstk.FlexPath([(0, 0), end], 2 * grid, tolerance=grid, simple_path=True, layer=_GUIDE_LAYERS[LATTICE]))
    with tempfile.TemporaryDirectory(prefix="valleysweep-") as scratch:
        library.write_gds(path := Path(scratch, "crystal.gds"), max_points=_MOST_CORNERS)
        return path.read_bytes()


def _gdstk() -> Any:
    """It is not installed with valleysweep on platforms for which it has no wheel, such as ARM Linux."""
    try:
        import gdstk
    except ImportError as error:
        raise refusal(
            "format",
            f"GDSII needs the package gdstk, which cannot be imported here ({error}). Where the file is made, install "
            "it with `pip install 'valleysweep[gds]'`, which may have to compile it, or with "
            "`conda install -c conda-forge gdstk`. DXF, SVG and CSV do not need it",
        ) from None
    return gdstk


def layer_number(layer: Layer) -> int:
    return ord(layer.letter) - ord("A") + 1


def database_unit(geometry: Geometry) -> float:
    """In metres: the power of ten nearest the usual that resolves the least radius and reaches the furthest edge."""
    slots = (shape.opening / 2 for shape in geometry.shapes if isinstance(shape, SplitRing))
    radius = min([geometry.least_radius, *slots]) * _metres(geometry)
    reach = np.abs(geometry.bounds).max() * _metres(geometry)
    coarsest = math.floor(math.log10(radius / _STEPS_IN_A_RADIUS) + 1e-9)
    finest = math.ceil(math.log10(reach / _MOST_STEPS))
    if finest > coarsest:
        raise refusal("format", f"GDSII has too few digits for a radius of {radius:.3g} m at {reach:.3g} m; use DXF")
    return float(f"1e{min(max(round(math.log10(_USUAL_GRID)), finest), coarsest)}")


def _metres(geometry: Geometry) -> float:
    return METRES[geometry.unit] if geometry.unit else _USER_UNIT
