"""The exact outline of a shape, as the vector formats write it."""

import cmath
import math
from collections.abc import Iterator
from typing import Any

from valleysweep.solver import Shape
from valleysweep.solver._inner import Arc, edges_of

from .geometry import written


def pieces_of(shape: Shape) -> Iterator[Any]:
    """The edges, anticlockwise. A long arc is halved, since its two ends would hardly fix where it runs."""
    for edge in edges_of(shape):
        if isinstance(edge, Arc) and abs(edge.sweep) > 0.75 * math.pi:
            half = edge._replace(sweep=edge.sweep / 2)
            yield from (half, half._replace(first=half.first + half.sweep))
        else:
            yield edge


def svg_path(shape: Shape, centre: complex) -> str:
    """The outline about this centre, as SVG path data with straight lines and arcs."""

    def point(offset: complex) -> str:
        # Rounding is relative to the shape's size, so that a corner on an axis has an exact 0.
        decimals = 14 - math.floor(math.log10(shape.bounding_radius))
        return " ".join(written(round(part, decimals)) for part in ((centre + offset).real, (centre + offset).imag))

    pieces = list(pieces_of(shape))
    commands = [f"M {point(pieces[0].start)}"]
    for edge in pieces:
        if isinstance(edge, Arc):
            sizes = (
                abs(edge.axis),
                abs(edge.axis) * edge.ratio,
                math.degrees(cmath.phase(edge.axis)) * (edge.ratio != 1),
            )
            commands.append(f"A {' '.join(map(written, sizes))} 0 {int(edge.sweep > 0)} {point(edge.stop)}")
        elif edge is not pieces[-1]:
            commands.append(f"L {point(edge.stop)}")
    return " ".join([*commands, "Z"])
