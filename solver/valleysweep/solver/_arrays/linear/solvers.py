"""Solves x − τGx = r for each layout of a box: by dense LU, or by the FFT with the hierarchical preconditioner.

Vectors have the shape (source, channel, i, j).
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import linalg

from ..._types import Complexes, Flags, Floats
from .coupling import Coupling
from .gmres import gmres
from .preconditioner import Preconditioner
from .responses import Responses

# The preconditioner's tolerance and precision. The second is for the sharp resonances that defeat the first.
_ATTEMPTS: list[tuple[float, Any]] = [(3e-3, np.complex64), (2e-5, np.complex128)]

# The first tolerance is divided by the number of sources, up to this many, beyond which single precision is the limit.
_MOST_REFINEMENT = 30

# Either takes about five steps as a rule. This many cost about what the next attempt would.
MOST_STEPS = 60

# The first attempt's preconditioner of a lower order gets this many, which cost about what one of its own would.
# The second's gets them all: it costs more to make, and among crowded rods it is worse at a high order than a low.
_BORROWED_STEPS = 14

# The residual that an estimate of error may leave. A solve of many steps points to a resonance that the preconditioner
# misses, and that could hide in such a residual; so there it is far less.
_ROUGH, _ROUGH_AT_RESONANCE, _FEW_STEPS = 3e-2, 1e-4, 7

# Right-hand sides are solved together up to this many entries. GMRES keeps two vectors of them for each step.
_ENTRIES_AT_ONCE = 500_000


class Solution(NamedTuple):
    strengths: Complexes
    """x"""
    fields: Complexes
    """Gx, on the channels that respond."""
    residual: Floats
    """The true relative residual, for each source."""


class Solver(Protocol):
    """Holds what is costly to make for one layout, so that further right-hand sides cost less than the first."""

    def solve(self, right: Complexes, guess: Complexes | None) -> Solution: ...

    def solve_roughly(self, right: Complexes) -> Complexes:
        """The strengths alone, to a digit or two."""


class DenseSolver:
    """By LU factorisation. It is exact, so it has no use for a guess."""

    def __init__(self, coupling: Coupling, responses: Responses) -> None:
        channel, i, j = np.unravel_index(responses.active, (len(coupling.channels), *coupling.shape))
        self._responses, self._active = responses, (slice(None), channel, i, j)
        channels = np.column_stack([i, j, channel])
        self._coupling = coupling.block(channels, channels)
        matrix = responses.times_matrix(-self._coupling)
        matrix[np.diag_indices(len(matrix))] += 1
        self._factors = linalg.lu_factor(matrix.T, overwrite_a=True, check_finite=False)

    def solve(self, right: Complexes, guess: Complexes | None) -> Solution:
        strengths, fields = self.solve_roughly(right), np.zeros(right.shape, dtype=complex)
        fields[self._active] = (self._coupling @ strengths[self._active].T).T
        return Solution(strengths, fields, _residual(self._responses, strengths, fields, right))

    def solve_roughly(self, right: Complexes) -> Complexes:
        found = np.zeros(right.shape, dtype=complex)
        found[self._active] = linalg.lu_solve(self._factors, right[self._active].T, trans=1, check_finite=False).T
        return found


def _residual(responses: Responses, strengths: Complexes, fields: Complexes, right: Complexes) -> Floats:
    """Sources that cancel on every rod drive nothing, and leave none."""
    sizes = _norms(right)
    return _norms(strengths - responses.times(fields) - right) / np.where(sizes > 0, sizes, 1.0)


class SharedPreconditioner:
    """The preconditioner that the layouts of a box share, as do its rising orders. It is made finer when it fails."""

    def __init__(self, occupied: Flags, goal: float, sources: int = 1) -> None:
        """`occupied` flags the cells that any layout uses, and `goal` is the relative residual that is wanted.

        With many `sources`, a finer preconditioner pays for itself by the steps that it saves.
        """
        self._occupied, self.goal, self._finer = occupied, goal, min(sources, _MOST_REFINEMENT)
        self.attempt = 0
        self._current: Preconditioner | None = None

    def current(self, coupling: Coupling) -> Preconditioner:
        tolerance, dtype = _ATTEMPTS[self.attempt]
        tolerance /= 1 if self.attempt else self._finer
        self._current = self._current or Preconditioner(coupling, self._occupied, tolerance, dtype)
        return self._current

    def replace(self, finer: bool) -> None:
        self.attempt, self._current = self.attempt + finer, None


class IterativeSolver:
    """By flexible GMRES, with the coupling applied by FFT."""

    def __init__(self, shared: SharedPreconditioner, coupling: Coupling, responses: Responses) -> None:
        self._shared, self._coupling, self._responses = shared, coupling, responses
        self._grid = (len(coupling.channels), *coupling.shape)
        self._preconditioner: Preconditioner | None = None
        self._most_steps, self._rough = MOST_STEPS, _ROUGH_AT_RESONANCE

    def solve(self, right: Complexes, guess: Complexes | None) -> Solution:
        goal, at_once = self._shared.goal, max(1, _ENTRIES_AT_ONCE // math.prod(self._grid))
        strengths, fields = np.zeros_like(right), np.zeros_like(right)
        if guess is not None:
            strengths, fields = guess.copy(), self._coupling.apply(guess)
        residual = np.empty(len(right))
        for some in (slice(start, start + at_once) for start in range(0, len(right), at_once)):
            while True:
                borrowed, started = self._prepare(), guess is not None or fields[some].any()
                is_last = self._shared.attempt == len(_ATTEMPTS) - 1 and not borrowed
                misfit = right[some] - strengths[some] + self._responses.times(fields[some]) if started else right[some]
                change, steps = self._iterate(misfit, goal / 2 * _norms(right[some]))
                strengths[some] += change
                fields[some] = self._coupling.apply(strengths[some])
                residual[some] = _residual(self._responses, strengths[some], fields[some], right[some])
                self._rough = _ROUGH if steps <= _FEW_STEPS else _ROUGH_AT_RESONANCE
                if (residual[some] <= goal).all() or is_last:
                    break
                self._shared.replace(finer=not borrowed)
        return Solution(strengths, fields, residual)

    def solve_roughly(self, right: Complexes) -> Complexes:
        self._prepare()
        parts = np.array_split(right, min(len(right), 1 + right.size // _ENTRIES_AT_ONCE))
        return np.concatenate([self._iterate(part, self._rough * _norms(part))[0] for part in parts])

    def _prepare(self) -> bool:
        """Take up the shared preconditioner, and say whether it is borrowed from a lower order."""
        if (current := self._shared.current(self._coupling)) is not self._preconditioner:
            self._preconditioner, self._known = current, len(current.channels)
            self._inverse = current.inverse(self._responses)
        borrowed = self._known < len(self._coupling.channels)
        self._most_steps = _BORROWED_STEPS if borrowed and not self._shared.attempt else MOST_STEPS
        return borrowed

    def _iterate(self, right: Complexes, goals: Floats) -> tuple[Complexes, int]:
        found, steps = gmres(self._apply, self._precondition, right.reshape(len(right), -1), goals, self._most_steps)
        return found.reshape(right.shape), steps

    def _apply(self, vectors: Complexes) -> Complexes:
        echo = self._responses.times(self._coupling.apply(vectors.reshape(-1, *self._grid))).reshape(vectors.shape)
        return np.subtract(vectors, echo, out=echo)

    def _precondition(self, vectors: Complexes) -> Complexes:
        """Channels of higher order than the preconditioner knows couple weakly, and are left as they are."""
        grids = vectors.reshape(-1, *self._grid).copy()
        grids[:, : self._known] += self._inverse(grids[:, : self._known])
        return grids.reshape(vectors.shape)


def _norms(grids: Complexes) -> Floats:
    flat = grids.reshape(len(grids), -1)
    return np.asarray(np.sqrt(np.vecdot(flat, flat).real))
