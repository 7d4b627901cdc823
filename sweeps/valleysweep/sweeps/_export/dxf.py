"""DXF, for CAD and cutting: true circles, arcs and ellipses, with the unit in the header."""

import cmath
import io
import math
from typing import Any

import ezdxf
from ezdxf import zoom

from valleysweep.solver import Ellipse, Shape

from .geometry import OUTLINE, Geometry
from .paths import pieces_of

# The codes of $INSUNITS.
_UNITS = {None: 0, "mm": 4, "cm": 5, "m": 6, "nm": 12, "um": 13}
# Cutters tell layers apart by AutoCAD's numbered colours. 1 to 6 are red to magenta, 7 is black or white, and 8 grey.
_COLOURS, _GUIDE_COLOUR = (1, 5, 3, 6, 4, 2, 7), 8


def as_dxf(geometry: Geometry) -> bytes:
    document = ezdxf.new("R2010", units=_UNITS[geometry.unit])
    document.header.custom_vars.append("Title", geometry.title[:255])
    space = document.modelspace()
    for place, layer in enumerate(geometry.layers):
        document.layers.add(layer.name, color=_COLOURS[place % len(_COLOURS)]).description = layer.meaning
        for x, y, radius in layer.circles():
            space.add_circle((x, y), radius, dxfattribs={"layer": layer.name})
        for centre, shape in geometry.shapes_in(layer):
            _add_shape(space, centre, shape, {"layer": layer.name})
    for name, points in geometry.guides.items():
        document.layers.add(name, color=_GUIDE_COLOUR)
        space.add_lwpolyline(points.tolist(), close=name == OUTLINE, dxfattribs={"layer": name})
    low, high = geometry.bounds.tolist()
    space.reset_extents((*low, 0), (*high, 0))
    zoom.window(space, low, high)
    text = io.StringIO()
    document.write(text)
    return bytes(document.encode(text.getvalue()))


def _add_shape(space: Any, centre: complex, shape: Shape, attributes: dict[str, str]) -> None:
    if isinstance(shape, Ellipse):
        minor, major = sorted((shape.width, shape.height))
        axis = cmath.rect(major / 2, math.radians(shape.angle_degrees + 90 * (shape.height > shape.width)))
        space.add_ellipse((centre.real, centre.imag), (axis.real, axis.imag), minor / major, dxfattribs=attributes)
        return
    # The bulge of a polyline's edge is the tangent of a quarter of the angle through which it turns.
    edges = ((centre + edge.start, math.tan(edge.sweep / 4)) for edge in pieces_of(shape))
    vertices = [(start.real, start.imag, bulge) for start, bulge in edges]
    space.add_lwpolyline(vertices, format="xyb", close=True, dxfattribs=attributes)
