"""Numbers the points of a space that a block takes: every combination of its axes and its samples of the box."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from valleysweep.solver._inner import FeasibleSet, sobol_points

from .._errors import refusal
from .._types import Floats, Integers
from .recipe import Recipe

# The one axis along which all free values vary together. No quantity can have this name.
SAMPLES = "<samples>"


class SweepGrid:
    """Numbers the points. Axes that move inclusions vary slowest, so that consecutive points share lattice sums."""

    def __init__(self, recipe: Recipe) -> None:
        space, crystal = recipe.space, recipe.crystal
        (_check_to_choose if recipe.chooses_free else _check_to_sample)(recipe)
        self._free, self._seed, self._sampled = space.free, crystal.seed or 0, not recipe.chooses_free
        lengths = ({SAMPLES: crystal.samples or 1} if space.free else {}) | space.axes
        self.moving = self.axes_of(space.sources_of("place", "entry"))
        self.lengths = {axis: lengths[axis] for axis in sorted(lengths, key=lambda axis: axis not in self.moving)}
        self.points = math.prod(lengths.values())
        self.geometries = math.prod(lengths[axis] for axis in self.moving)

    def axes_of(self, sources: Iterable[str]) -> set[str]:
        return {SAMPLES if source in self._free else source for source in sources}

    def places(self, points: Integers) -> dict[str, np.ndarray]:
        places: dict[str, np.ndarray] = {}
        for axis, length in reversed(self.lengths.items()):
            points, places[axis] = np.divmod(points, length)
        if self._free:
            places |= dict(zip(self._free, self._samples[places[SAMPLES]].T, strict=True))
        return places

    def points_with(self, held: dict[str, int], numbers: Integers) -> Integers:
        """Count through the points in which some axes are held at one place."""
        points, stride = np.zeros_like(numbers), 1
        for axis, length in reversed(self.lengths.items()):
            numbers, place = (numbers, held[axis]) if axis in held else np.divmod(numbers, length)
            points, stride = points + stride * place, stride * length
        return points

    @cached_property
    def _samples(self) -> Floats:
        """In an optimise job, one point stands for the whole box."""
        count = len(self._free)
        if self._sampled:
            return sobol_points(self.lengths[SAMPLES], count, self._seed)
        return FeasibleSet.generic_point(count)[None]


def _check_to_sample(recipe: Recipe) -> None:
    space, crystal = recipe.space, recipe.crystal
    if space.free and not crystal.samples:
        advice = f"give {recipe.field}.samples, the number of points to take, or a range {{start, stop, num}}"
        raise refusal(
            space.quantities[space.free[0]].field, f"is free, from min to max; {advice}, or use kind: optimise"
        )
    for key in ("samples", "seed"):
        if getattr(crystal, key) is not None and not space.free:
            raise refusal(f"{recipe.field}.{key}", "needs some free value, written {min, max}")


def _check_to_choose(recipe: Recipe) -> None:
    if not recipe.space.free:
        raise refusal(recipe.field, "has no free value to optimise; write one as {min, max}")
    for key, own in {"samples": "starts", "seed": "seed"}.items():
        if getattr(recipe.crystal, key) is not None:
            raise refusal(f"{recipe.field}.{key}", f"does not apply to an optimise job, which has {own} beside crystal")
    for name in recipe.space.free:
        if (quantity := recipe.space.quantities[name]).role == "limit":
            raise refusal(quantity.field, "is a limit, and cannot be free; give a number, or a list to compare several")
