"""The responses τ of one layout, on the channels of a box."""

import numpy as np

from ..._types import Complexes, Integers


class Responses:
    """τ is diagonal, but for a full block at some rods, which are those that are shifted or are not circles.

    `diagonal` is a grid of shape (channel, i, j). `blocks` has the shape (rod, wave, wave), and `where` gives each of
    their (rod, wave) its place in a flattened grid.
    """

    def __init__(self, contents: Integers, diagonal: Complexes, blocks: Complexes, where: Integers) -> None:
        diagonal.ravel()[where] = 1
        self._diagonal, self._blocks, self._where = diagonal, blocks, where
        self.contents = contents
        """Shape (i, j, site). In one box, equal numbers on a site mean equal responses, and 0 means none."""
        self.active = np.flatnonzero(diagonal)
        """The places in a flattened grid of the channels that respond."""

    def times(self, fields: Complexes) -> Complexes:
        """τ times grids of shape (source, channel, i, j)."""
        strengths: Complexes = np.multiply(self._diagonal, fields, order="C")
        if len(self._blocks):
            on_rods = fields.reshape(len(fields), -1).T[self._where]
            strengths.reshape(len(fields), -1).T[self._where] = self._blocks @ on_rods
        return strengths

    def times_matrix(self, matrix: Complexes) -> Complexes:
        """τ times a matrix whose rows are the `active` channels. The matrix is overwritten."""
        matrix *= self._diagonal.ravel()[self.active, None]
        for block, rows in zip(self._blocks, np.searchsorted(self.active, self._where), strict=True):
            matrix[rows] = block @ matrix[rows]
        return matrix

    def of_cells(self, steps: Integers) -> Complexes:
        """τ of the cells at these (i, j), as matrices. Shape (cell, channel, channel)."""
        channels, columns, rows = self._diagonal.shape
        matrices: Complexes = self._diagonal[:, *steps.T].T[..., None] * np.eye(channels)
        channel, cell = np.divmod(self._where, columns * rows)
        place = np.full(columns * rows, -1)
        place[steps[:, 0] * rows + steps[:, 1]] = np.arange(len(steps))
        rod = np.flatnonzero(place[cell[:, 0]] >= 0)
        matrices[place[cell[rod, :1, None]], channel[rod, :, None], channel[rod, None]] = self._blocks[rod]
        return matrices
