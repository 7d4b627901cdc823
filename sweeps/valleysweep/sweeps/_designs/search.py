"""Finds a valid design in a block, or shows that it has none, without building every cell."""

import contextlib
import math
from collections.abc import Iterator

import numpy as np

from valleysweep.solver import Cell, InputError

from .._diagnostics import in_context
from .._spec.crystal import VACANT
from .._types import Integers
from .grid import SweepGrid
from .recipe import LIMIT_SLACK, Recipe
from .space import Row

# Outlines are measured one cell at a time, in some milliseconds each. So a larger sweep of shapes is only sampled.
_OUTLINES_TRIED = 1000
# Samples that are spaced by the golden ratio do not line up with any axis of a sweep.
_GOLDEN_SHARE = 0.6180339887
# This many distances between surfaces are worked out at once.
_DISTANCES_AT_ONCE = 1_000_000


def find_valid_cell(recipe: Recipe, grid: SweepGrid) -> Cell | InputError:
    """The first valid cell among those with the least radii, or why the first of all is invalid."""
    masks, first = _masks_to_try(recipe), row_with_least_radii(recipe, grid)
    for mask in masks:
        with contextlib.suppress(InputError):
            return recipe.cell(first, mask)
        for row in _sampled_rows(recipe, grid) if recipe.outlines else _candidate_rows(recipe, grid, mask):
            with contextlib.suppress(InputError):
                return recipe.cell(row, mask)
    error = recipe.attempt(first, masks[0])[0]
    if isinstance(error, InputError) and recipe.outlines and grid.points > _OUTLINES_TRIED:
        sampled = f" ({_OUTLINES_TRIED:,} designs were tried, spread evenly over the sweep)"
        return type(error)(error.field, in_context("", error.cause, sampled))
    return error


def spread(count: int, most: int) -> Integers:
    """All the numbers below `count`, or `most` of them, evenly spread."""
    return np.arange(count) if count <= most else (count * (np.arange(most) * _GOLDEN_SHARE % 1)).astype(np.int64)


def row_with_least_radii(recipe: Recipe, grid: SweepGrid) -> Row:
    """The first of the points that have the least radii."""
    point = grid.points_with(_least_radii(recipe), np.zeros(1, np.int64))
    return recipe.space.rows(recipe.space.values(grid.places(point)), 1)[0]


def _masks_to_try(recipe: Recipe) -> list[str]:
    """Only vacancies bear on whether a mask fits. The fullest come first, since they are typical of the cost."""
    choices, patterns = recipe.crystal.choices, recipe.crystal.patterns
    solid = (choices.replace(VACANT, "") or VACANT)[-1]
    masks = [pattern.replace("?", letter) for letter in (solid, VACANT) if letter in choices for pattern in patterns]
    by_vacancies = {vacancies(mask): mask for mask in masks}
    return sorted(by_vacancies.values(), key=lambda mask: mask.count(VACANT))


def vacancies(mask: str) -> tuple[int, ...]:
    return tuple(place for place, letter in enumerate(mask) if letter == VACANT) if VACANT in mask else ()


def _least_radii(recipe: Recipe) -> dict[str, int]:
    """The axes along which only the least value need be tried, each with its place."""
    space = recipe.space
    unused = (space.quantities[name] for name in space.listed if name not in space.used)
    sizes = (each.name for each in unused if each.role == "size" and each.positive)
    if recipe.crystal.min_radius is not None:
        return {}
    return {name: int(space.listed[name].argmin()) for name in sizes if space.listed[name].min() > 0}


def _sampled_rows(recipe: Recipe, grid: SweepGrid) -> Iterator[Row]:
    """Those with the least sizes come first. Others follow, since a small shape may be too small for its corners."""
    least = _least_radii(recipe)
    for held in [least, {}] if least else [least]:
        total = math.prod(length for axis, length in grid.lengths.items() if axis not in held)
        numbers = grid.points_with(held, spread(total, _OUTLINES_TRIED))
        yield from recipe.space.rows(recipe.space.values(grid.places(numbers)), len(numbers))


def _candidate_rows(recipe: Recipe, grid: SweepGrid, mask: str) -> Iterator[Row]:
    """The points that are not ruled out by their values alone, or by the distances within their geometry."""
    space, held = recipe.space, _least_radii(recipe)
    total = math.prod(length for axis, length in grid.lengths.items() if axis not in held)
    at_once, solid = max(1, _DISTANCES_AT_ONCE // (len(mask) + 4) ** 2), [letter != VACANT for letter in mask]
    for start in range(0, total, at_once):
        numbers = np.arange(start, min(start + at_once, total))
        values = space.values(grid.places(grid.points_with(held, numbers)))
        radii = recipe.radii(values, len(numbers))
        least_radius, least_clearance = (
            np.broadcast_to(recipe.limit(values, name) * (1 - LIMIT_SLACK), len(numbers))
            for name in ("min_radius", "min_clearance")
        )
        large_enough = (radii[:, solid] >= least_radius[:, None]).all(axis=1)
        # An inclusion must at least clear its own copies, which are no further away than either lattice vector.
        period = np.linalg.norm(recipe.lattice_vectors(values), axis=-1).min(axis=-1)
        small_enough = period - 2 * radii[:, solid].max(axis=1, initial=-np.inf) >= least_clearance
        candidates = np.flatnonzero(space.sound(values, len(numbers)) & large_enough & small_enough)

        def row_at(place: int, values: dict[str, np.ndarray] = values) -> Row:
            return space.constants | {name: float(values[name][place]) for name in space.sources}

        geometry = numbers[candidates] // (total // grid.geometries)
        for run in np.split(candidates, np.flatnonzero(np.diff(geometry)) + 1):
            if len(run) > 1:
                run = run[recipe.clearances(row_at(run[0]), radii[run], mask) >= least_clearance[run]]
            yield from map(row_at, run.tolist())
