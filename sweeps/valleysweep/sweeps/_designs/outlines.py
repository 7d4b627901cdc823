"""Builds the shapes of a crystal's inclusions from the values at one point of its space."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from valleysweep.solver import InputError, Shape

from .._diagnostics import in_context
from .._spec.crystal import Crystal
from .._spec.shapes import ANGLE, Path
from .._types import Floats
from .quantities import shape_name
from .space import Row


class Outlines:
    """The `shape` or `shapes` of one block, before its family's rotation. Errors name the spec's fields in full."""

    def __init__(self, field: str, crystal: Crystal) -> None:
        self._field, self._given = field, crystal.shape_keys
        self._repeats = crystal.inclusions // len(self._given)

    def shapes(self, row: Row) -> list[Shape]:
        """One for each inclusion, with `radius_scale` applied. Raises `InputError` if one is impossible."""
        return [self._shape(key, row).scaled(row["radius_scale"]) for key in self._given] * self._repeats

    def _shape(self, key: str, row: Row) -> Shape:
        try:
            return self._given[key].made(lambda path, _: row[shape_name(key, path)])
        except InputError as error:
            name = shape_name(key, (error.field,)) + (": " if self._given[key].points else " ")
            raise InputError(f"{self._field}.{key}.{error.field}", in_context(name, error.cause)) from None

    def bounding_radii(self, values: Mapping[str, Any], count: int) -> Floats:
        """Shape (point, inclusion), before `radius_scale`. It is NaN where a shape is impossible."""
        columns = []
        for key, given in self._given.items():
            names = [shape_name(key, path) for path, _ in given.numbers() if path != (ANGLE,)]
            sizes = np.column_stack([np.broadcast_to(values[name], count) for name in names])
            known = np.isfinite(sizes).all(axis=1)
            distinct, distinct_of = np.unique(sizes[known], axis=0, return_inverse=True)
            radii, column = np.full(len(distinct), np.nan), np.full(count, np.nan)
            for place, own in enumerate(distinct.tolist()):
                with contextlib.suppress(InputError):
                    row = dict(zip(names, own, strict=True)) | {shape_name(key, (ANGLE,)): 0.0}
                    radii[place] = self._shape(key, row).bounding_radius
            column[known] = radii[distinct_of.ravel()]
            columns.append(column)
        return np.column_stack(columns * self._repeats)

    def written(self, row: Row) -> dict[str, Any]:
        """As a spec would give them in plain numbers, with `radius_scale` applied, even if they are impossible."""

        def written_shape(key: str) -> dict[str, Any]:
            def number(path: Path, _: object) -> float:
                return row[shape_name(key, path)] * (1.0 if path == (ANGLE,) else row["radius_scale"])

            return self._given[key].written(number)

        if "shape" in self._given:
            return {"shape": written_shape("shape")}
        return {"shapes": [written_shape(key) for key in self._given]}
