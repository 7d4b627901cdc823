"""CSV: a row for each inclusion."""

from valleysweep.solver import Circle

from .._spec.shapes import keys_of
from .geometry import Geometry, written
from .paths import svg_path


def as_csv(geometry: Geometry) -> bytes:
    """If any inclusion is not a circle, each row also has its shape's keys and its exact outline."""
    keys = [keys_of(shape) for shape in geometry.shapes]
    sizes = list(dict.fromkeys(key for own in keys for key in own if key not in ("type", "radius", "points")))
    rows = [["x", "y", "radius", "letter", *(["shape", *sizes, "outline"] if keys else [])]]
    for layer in geometry.layers:
        for x, y, radius, place in zip(*layer.centres.T, layer.radii, layer.shape_of, strict=True):
            rows.append([written(x), written(y), written(radius), layer.name])
            if keys:
                shape = geometry.shapes[place] if place >= 0 else Circle(radius)
                own = keys_of(shape)
                numbers = [written(own[key]) if key in own else "" for key in sizes]
                rows[-1] += [own["type"], *numbers, svg_path(shape, complex(x, y))]
    return "".join(",".join(row) + "\n" for row in rows).encode()
