"""The section of a spec that gives the shape of an inclusion."""

import dataclasses
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from valleysweep import solver

from .fields import Section, WrongField, lowered, with_article
from .values import LeastValue, PositiveValue, Value, ValuePairs

SHAPES: dict[str, Any] = {
    "circle": solver.Circle,
    "triangle": solver.Triangle,
    "hexagon": solver.Hexagon,
    "square": solver.Square,
    "rectangle": solver.Rectangle,
    "ellipse": solver.Ellipse,
    "split_ring": solver.SplitRing,
    "polygon": solver.Polygon,
}
ShapeType = Literal["circle", "triangle", "hexagon", "square", "rectangle", "ellipse", "split_ring", "polygon"]

ANGLE = "angle_degrees"
_OPTIONAL = (ANGLE, "corner_radius")
_USUAL_NAMES = {"angle": ANGLE, "rotation": ANGLE, "rotation_degrees": ANGLE, "kind": "type", "vertices": "points"}

Path = tuple[str] | tuple[str, int, int]
"""Where a number stands in a shape: its key, and in `points` its row and column too."""


class ShapeKeys(Section):
    """The cross-section of an inclusion. In a crystal, each number may be swept, a formula or free."""

    type: Annotated[ShapeType, BeforeValidator(lowered)] | None = None
    """It is required, except in a partner, where a shape with no type lists changes to the crystal's own."""
    radius: PositiveValue | None = None
    """The radius of a `circle`, or the outer radius of a `split_ring`."""
    side: PositiveValue | None = None
    """The side of a `triangle`, `hexagon` or `square`. At an angle of 0, the first two have a corner on +x."""
    width: PositiveValue | None = None
    """The full width of a `rectangle` or `ellipse`, which lies along x at an angle of 0."""
    height: PositiveValue | None = None
    thickness: PositiveValue | None = None
    """The thickness of the wall of a `split_ring`."""
    opening: PositiveValue | None = None
    """The width of the slot of a `split_ring`, which faces +x at an angle of 0."""
    points: ValuePairs | None = None
    """The corners of a `polygon`, measured from the inclusion's position, in order either way round."""
    angle_degrees: Value | None = None
    """The angle by which the shape is turned anticlockwise about the inclusion's position, by default 0."""
    corner_radius: LeastValue | None = None
    """For shapes with straight sides alone: the radius that rounds each corner. Sizes are those before rounding."""

    @classmethod
    def unknown(cls, key: str) -> str:
        return f"unknown key; did you mean {_USUAL_NAMES[key]!r}?" if key in _USUAL_NAMES else super().unknown(key)

    @model_validator(mode="after")
    def _is_a_shape(self) -> Self:
        if self.type:
            self.check()
        return self

    def check(self) -> None:
        """Refuse keys that do not suit the type. If no size varies, refuse an impossible outline too."""
        if self.type is None:
            raise WrongField("type", f"is required; use one of {', '.join(SHAPES)}")
        own, name = [field.name for field in dataclasses.fields(SHAPES[self.type])], with_article(self.type)
        for key, value in self:
            if value is not None and key not in ("type", *own):
                raise WrongField(key, f"does not apply to {name}, which takes {', '.join(own)}")
        for key in own:
            if getattr(self, key) is None and key not in _OPTIONAL:
                raise WrongField(key, f"is required for {name}")
        if all(isinstance(value, float) for path, value in self.numbers() if path != (ANGLE,)):
            self.made(lambda path, value: 0.0 if path == (ANGLE,) else value)

    def check_as(self, field: str) -> None:
        """As `check`, for the section that holds this one under `field`."""
        try:
            self.check()
        except (WrongField, solver.InputError) as error:
            cause = error.cause if isinstance(error, solver.InputError) else str(error)
            raise WrongField(f"{field}.{error.field}", cause) from None

    def numbers(self) -> Iterator[tuple[Path, Value]]:
        """Every number as it is written. A shape that has a direction always has an angle."""
        for key, value in self:
            if key == "points":
                yield from (((key, row, k), pair[k]) for row, pair in enumerate(value or ()) for k in (0, 1))
            elif key != "type" and value is not None:
                yield (key,), value
            elif key == ANGLE and self.type != "circle":
                yield (key,), 0.0

    def written(self, number: Callable[[Path, Any], float]) -> dict[str, Any]:
        """The section as plain data, with what `number` gives for each path and the value that stands there."""
        keys: dict[str, Any] = {"type": self.type}
        for path, value in self.numbers():
            if len(path) == 1:
                keys[path[0]] = number(path, value)
            else:
                keys.setdefault("points", [[] for _ in self.points or ()])[path[1]].append(number(path, value))
        return keys

    def made(self, number: Callable[[Path, Any], float]) -> solver.Shape:
        """The shape that `written` describes. Raises `InputError` if it is impossible."""
        keys = self.written(number)
        angle = keys.pop(ANGLE, 0.0)
        if "points" in keys:
            keys["points"] = tuple(map(tuple, keys["points"]))
        return _unturned(*keys.values(), names=tuple(keys)[1:]).turned(angle)

    def changed_by(self, changes: "ShapeKeys") -> "ShapeKeys":
        """A shape that has a type takes the place of this one. One that has none changes only the keys that it has."""
        if changes.type:
            return changes
        return self.model_copy(update={key: value for key, value in changes if value is not None})


@lru_cache(maxsize=256)
def _unturned(shape_type: str, *sizes: Any, names: tuple[str, ...]) -> solver.Shape:
    """A polygon takes a while to check, so the designs of a sweep of angle share one."""
    shape: solver.Shape = SHAPES[shape_type](**dict(zip(names, sizes, strict=True)))
    return shape


def keys_of(shape: solver.Shape) -> dict[str, Any]:
    """A shape as a spec would give it."""
    shape_type = next(name for name, made in SHAPES.items() if isinstance(shape, made))
    fields = dataclasses.fields(SHAPES[shape_type])
    return {"type": shape_type} | {field.name: getattr(shape, field.name) for field in fields}


def shapes_of(cell: solver.Cell) -> tuple[solver.Shape, ...]:
    """The shape of each inclusion, circles too."""
    return cell.shapes or tuple(map(solver.Circle, cell.radii))
