"""Solves x − τGx = r for each layout of a box: by dense LU, or by the FFT with the hierarchical preconditioner.

Vectors have the shape (source, channel, i, j).
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gcrotmk

from ..._types import Complexes, Flags, Floats
from .coupling import Coupling
from .preconditioner import Preconditioner
from .responses import Responses

# The preconditioner's tolerance and precision. The second is for the sharp resonances that defeat the first.
_ATTEMPTS: list[tuple[float, Any]] = [(3e-3, np.complex64), (2e-5, np.complex128)]

# Either takes about five steps as a rule. This many cost about what the next attempt would.
MOST_STEPS = 60

# The first attempt's preconditioner of a lower order gets this many, which cost about what one of its own would.
# The second's gets them all: it costs more to make, and among crowded rods it is worse at a high order than a low.
_BORROWED_STEPS = 14

# The residual that an estimate of error may leave. A solve of many steps points to a resonance that the preconditioner
# misses, and that could hide in such a residual; so there it is far less.
_ROUGH, _ROUGH_AT_RESONANCE, _FEW_STEPS = 3e-2, 1e-4, 7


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
    misfits = (x - responses.times(field) - side for x, field, side in zip(strengths, fields, right, strict=True))
    pairs = zip(misfits, right, strict=True)
    return np.sqrt([np.vdot(each, each).real / (np.vdot(side, side).real or 1) for each, side in pairs])


class SharedPreconditioner:
    """The preconditioner that the layouts of a box share, as do its rising orders. It is made finer when it fails."""

    def __init__(self, occupied: Flags, goal: float) -> None:
        """`occupied` flags the cells that any layout uses, and `goal` is the relative residual that is wanted."""
        self._occupied, self.goal = occupied, goal
        self.attempt = 0
        self._current: Preconditioner | None = None

    def current(self, coupling: Coupling) -> Preconditioner:
        self._current = self._current or Preconditioner(coupling, self._occupied, *_ATTEMPTS[self.attempt])
        return self._current

    def replace(self, finer: bool) -> None:
        self.attempt, self._current = self.attempt + finer, None


class IterativeSolver:
    """By flexible GMRES, with the coupling applied by FFT, on the channels that are present in one layout."""

    def __init__(self, shared: SharedPreconditioner, coupling: Coupling, responses: Responses) -> None:
        self._shared, self._coupling, self._responses, self._active = shared, coupling, responses, responses.active
        self._preconditioner: Preconditioner | None = None
        self._steps, self._most_steps, self._rough = 0, MOST_STEPS, _ROUGH_AT_RESONANCE

    def solve(self, right: Complexes, guess: Complexes | None) -> Solution:
        goal = self._shared.goal
        while True:
            borrowed, self._steps = self._prepare(), 0
            is_last = self._shared.attempt == len(_ATTEMPTS) - 1 and not borrowed
            # Unless this is the last attempt, the sources after one that misses the goal wait for the next.
            strengths = self._iterate(right, guess, goal / 2, self._most_steps, 0.0 if is_last else goal)
            fields = np.array([self._coupling.apply(x) for x in strengths])
            residual = _residual(self._responses, strengths, fields, right)
            self._rough = _ROUGH if self._steps <= _FEW_STEPS * len(right) else _ROUGH_AT_RESONANCE
            if (residual <= goal).all() or is_last:
                return Solution(strengths, fields, residual)
            self._shared.replace(finer=not borrowed)

    def solve_roughly(self, right: Complexes) -> Complexes:
        self._prepare()
        return self._iterate(right, None, self._rough, self._most_steps)

    def _prepare(self) -> bool:
        """Take up the shared preconditioner, and say whether it is borrowed from a lower order."""
        if (current := self._shared.current(self._coupling)) is not self._preconditioner:
            self._preconditioner, self._known = current, len(current.channels)
            self._inverse = current.inverse(self._responses)
        borrowed = self._known < len(self._coupling.channels)
        self._most_steps = _BORROWED_STEPS if borrowed and not self._shared.attempt else MOST_STEPS
        return borrowed

    def _iterate(
        self, right: Complexes, guess: Complexes | None, goal: float, most_steps: int, stop_above: float = 0.0
    ) -> Complexes:
        square = (len(self._active), len(self._active))
        system, inverse = (LinearOperator(square, each, dtype=complex) for each in (self._apply, self._precondition))
        strengths = np.zeros_like(right)
        for source, side in enumerate(right):
            given, start = side.ravel()[self._active], None if guess is None else guess[source].ravel()[self._active]
            last_step = self._steps + most_steps
            # One cycle of this is flexible GMRES, which a preconditioner with rounding noise needs.
            with np.errstate(invalid="ignore"):  # It divides by zero where a step happens to be exact, and copes.
                found, _ = gcrotmk(system, given, start, rtol=goal, maxiter=1, M=inverse, m=most_steps, k=0)
            strengths[source] = self._on_grid(found)
            misfit = np.linalg.norm(given - self._apply(found)) if stop_above and self._steps >= last_step else 0.0
            if misfit > stop_above * np.linalg.norm(given):
                break
        return strengths

    def _on_grid(self, vector: Complexes) -> Complexes:
        grid = np.zeros((len(self._coupling.channels), *self._coupling.shape), dtype=complex)
        grid.ravel()[self._active] = vector
        return grid

    def _apply(self, vector: Complexes) -> Complexes:
        echo = self._responses.times(self._coupling.apply(self._on_grid(vector)))
        return np.asarray(vector - echo.ravel()[self._active])

    def _precondition(self, vector: Complexes) -> Complexes:
        """Channels of higher order than the preconditioner knows couple weakly, and are left as they are."""
        self._steps += 1
        grid = self._on_grid(vector)
        grid[: self._known] = self._inverse(grid[: self._known])
        return np.asarray(grid.ravel()[self._active])
