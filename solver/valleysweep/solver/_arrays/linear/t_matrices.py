"""The T-matrices of an array's scatterers on real waves: diagonal for circles, and full for other shapes."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._geometry.inclusion import Scatterer, by_material
from ..._materials.response import ScattererModel
from ..._shapes.blocks import BlockTable, angle_of, table_for
from ..._shapes.model import model_key, model_of
from ..._types import Complexes, Floats, Integers
from .channels import WEAKEST


def scattering_by_scatterer(
    model: ScattererModel, scatterers: Sequence[Scatterer], omega: float, order: int
) -> Complexes:
    """T of each scatterer's bounding circle, of shape (scatterer, wave), with a first row for an empty site."""
    scattering = np.zeros((1 + len(scatterers), order + 1), dtype=complex)
    radii = np.array([each.radius for each in scatterers])
    for material, own in by_material(scatterers).items():
        scattering[1:][own] = material.response(model, radii[own], np.array(omega), order).scattering
    return scattering[:, (np.arange(2 * order + 1) + 1) // 2]


def turned(waves: np.ndarray, angles: Floats) -> np.ndarray:
    """Real waves along the last axis, once their fields are turned anticlockwise. `angles` has the other axes."""
    multiples = angles[..., None] * np.arange(1, waves.shape[-1] // 2 + 1)
    cos, sin, result = np.cos(multiples), np.sin(multiples), waves.copy()
    result[..., 1::2] = cos * waves[..., 1::2] - sin * waves[..., 2::2]
    result[..., 2::2] = sin * waves[..., 1::2] + cos * waves[..., 2::2]
    return result


def shape_tables(
    scatterers: Sequence[Scatterer], omega: float, order: int, degree: int
) -> Iterator[tuple[BlockTable, list[int]]]:
    """The tables that the shapes among some scatterers need at Ω, each with the indices of those that it serves."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, each in enumerate(scatterers):
        if each.has_block:
            x = omega * each.radius
            groups[model_key(each), x if each.material.lossy else int(x / model_of(each, degree).width)].append(place)
    for places in groups.values():
        x = omega * scatterers[places[0]].radius
        yield table_for(scatterers[places[0]], degree, order, x, x), places


class TMatrices(NamedTuple):
    """Of some scatterers, or of each rod of a layout."""

    diagonal: Complexes
    """Shape (row, wave). Where the matrix is full, it is the size that the entries of that wave's row have."""
    full: Integers
    """The rows whose matrices are full."""
    blocks: Complexes
    """Their matrices. Shape (full row, wave, wave)."""

    @classmethod
    def of(
        cls, model: ScattererModel, scatterers: Sequence[Scatterer], omega: float, order: int, degree: int
    ) -> "TMatrices":
        """With a first row for an empty site. `degree` is that of the shapes' finite elements."""
        diagonal, full = scattering_by_scatterer(model, scatterers, omega, order), []
        blocks = [np.empty((0, 2 * order + 1, 2 * order + 1), complex)]
        for table, places in shape_tables(scatterers, omega, order, degree):
            sizes, which = np.unique([omega * scatterers[place].radius for place in places], return_inverse=True)
            scaled, scale = table.scattering(sizes)
            strength = np.abs(scaled).max(axis=2)
            strength[:, 1:] = np.maximum(strength[:, 1::2], strength[:, 2::2]).repeat(2, axis=1)  # At any angle.
            diagonal[1:][places] = np.maximum(strength * scale**2, WEAKEST)[which]
            angles = np.array([angle_of(scatterers[place]) for place in places])[:, None]
            unturned = (scaled * scale[:, :, None] * scale[:, None])[which]
            blocks.append(turned(turned(unturned, angles).swapaxes(1, 2), angles))
            full += places
        return cls(diagonal, 1 + np.array(full, np.int64), np.concatenate(blocks))

    def _block_numbers(self, rows: Integers) -> Integers:
        numbers = np.full(len(self.diagonal), -1)
        numbers[self.full] = np.arange(len(self.full))
        return np.asarray(numbers[rows])

    def take(self, rows: Integers) -> "TMatrices":
        numbers = self._block_numbers(rows)
        return TMatrices(self.diagonal[rows], np.flatnonzero(numbers >= 0), self.blocks[numbers[numbers >= 0]])

    def matrices(self, rows: Integers) -> Complexes:
        """Those of some rows, written out in full."""
        own = self.take(rows)
        matrices: Complexes = own.diagonal[..., None] * np.eye(own.diagonal.shape[1])
        matrices[own.full] = own.blocks
        return matrices

    def times(self, regular: Complexes) -> Complexes:
        """The outgoing waves that regular ones of the shape (source, row, wave) excite."""
        outgoing = self.diagonal * regular
        if len(self.full):
            outgoing[:, self.full] = (self.blocks @ regular[:, self.full].transpose(1, 2, 0)).transpose(2, 0, 1)
        return outgoing
