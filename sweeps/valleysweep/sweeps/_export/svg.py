"""SVG at its true size, with groups that Inkscape opens as layers."""

from collections.abc import Iterable
from xml.sax.saxutils import escape

from .._spec.base import METRES
from .geometry import OUTLINE, Geometry, written
from .paths import svg_path

_NAMESPACES = 'xmlns="http://www.w3.org/2000/svg" xmlns:inkscape="http://www.inkscape.org/namespaces/inkscape"'
# A line's width is the smaller of these fractions of the least radius and of the page.
_LINE_OF_RADIUS, _LINE_OF_PAGE = 0.1, 0.002


def as_svg(geometry: Geometry) -> bytes:
    """In millimetres, with y upwards. With no unit it has no size, and fills its window."""
    if geometry.unit:  # Cutters expect millimetres, and browsers misplace a circle that is beyond 2²⁵ of any unit.
        geometry = geometry.scaled(METRES[geometry.unit] / METRES["mm"])
    low, high = geometry.bounds
    line = min(_LINE_OF_RADIUS * geometry.least_radius, _LINE_OF_PAGE * (high - low).max())
    low, high = low - line, high + line
    width, height = map(written, high - low)
    page = f'viewBox="{written(low[0])} {written(-high[1])} {width} {height}"'
    page += f' width="{width}mm" height="{height}mm"' * bool(geometry.unit)
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f'<svg {_NAMESPACES} {page} stroke-width="{line:.3g}">']
    lines.append(f"<title>{escape(geometry.title)}</title>")
    for name, points in geometry.guides.items():
        corners = " ".join(f"{written(x)},{written(y)}" for x, y in points)
        shape = f'<{"polygon" if name == OUTLINE else "polyline"} points="{corners}"/>'
        lines += _layer(name, 'fill="none" stroke="#8a919a"', [shape])
    for layer in geometry.layers:
        circles = ('<circle cx="{}" cy="{}" r="{}"/>'.format(*map(written, circle)) for circle in layer.circles())
        others = (f'<path d="{svg_path(shape, centre)}"/>' for centre, shape in geometry.shapes_in(layer))
        # A rim would make an inclusion look larger than it is, so only the white ones have it.
        paint = 'fill="none" stroke="black"' if layer.colour == "white" else f'fill="{layer.colour}"'
        lines += _layer(layer.name, paint, [f"<desc>{escape(layer.meaning)}</desc>", *circles, *others])
    return "\n".join([*lines, "</svg>", ""]).encode()


def _layer(name: str, paint: str, shapes: Iterable[str]) -> list[str]:
    named = f'id="{name}" inkscape:label="{name}" inkscape:groupmode="layer"'
    return [f'<g {named} transform="scale(1,-1)" {paint}>', *shapes, "</g>"]
