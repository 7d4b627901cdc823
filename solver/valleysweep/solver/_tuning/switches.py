"""A tabu search for the letters of one state, in which each trial is an update of low rank: methods.md §14."""

from collections.abc import Sequence

import numpy as np

from .._interrupt import checkpoint
from .._types import Complexes, Flags, Floats, Integers
from .goals import Targets
from .response import CoreResponse

SWITCH_COST = 5e-4
"""A further switch must take this much off the miss to be worth setting."""

_STEPS_PER_SWITCH, _FEWEST_STEPS = 12, 200
# An inclusion that has been switched is left alone for between these shares of the number of inclusions, in steps.
_TABU = (0.06, 0.2)
# The search is led by the logarithm of the miss plus the first number, plus the second for each switch that is set.
_SMALL_MISS, _PULL_BACK = 0.03, 0.02
# Rounding errors are cleared after so many steps.
_REFRESH = 100


class Switchboard:
    """The core with some letters, from which the effect of changing any one of them follows at once."""

    def __init__(self, responses: Sequence[CoreResponse], options: Sequence[Complexes], letters: Integers) -> None:
        """For each frequency, `options` has the T-matrices of the shape (letter, inclusion, wave, wave)."""
        self._responses, self._options, self.letters = responses, options, letters.copy()
        self._inclusions = np.arange(len(letters))
        self.refresh()

    def refresh(self) -> None:
        self._parts = []
        for response, options in zip(self._responses, self._options, strict=True):
            matrices = options[self.letters, self._inclusions]
            self._parts.append((*response.solve(matrices), response.dressed_coupling(matrices)))

    @property
    def transmittance(self) -> Floats:
        """Shape (frequency, to, from)."""
        return np.asarray(np.abs([scattering for scattering, _, _ in self._parts]) ** 2)

    def trials(self, inclusions: Integers, letters: Integers) -> Floats:
        """The transmittances if each of these changes were made alone. Shape (change, frequency, to, from)."""
        self._changes, self._kernels, found = (inclusions, letters), [], []
        for (scattering, exciting, coupling), options in zip(self._parts, self._options, strict=True):
            change, own = (
                options[letters, inclusions] - options[self.letters[inclusions], inclusions],
                exciting[inclusions],
            )
            returned = coupling.reshape(2 * exciting.shape[:2])[inclusions, :, inclusions]
            self._kernels.append(kernel := np.linalg.solve(np.eye(change.shape[1]) - change @ returned, change))
            found.append(scattering + own.swapaxes(1, 2) @ kernel @ own)
        return np.asarray(np.abs(np.stack(found, axis=1)) ** 2)

    def accept(self, trial: int) -> None:
        """Make one of the changes that were last tried. See methods.md (14.4)."""
        inclusion, letter = (each[trial] for each in self._changes)
        for (scattering, exciting, coupling), kernels in zip(self._parts, self._kernels, strict=True):
            waves = exciting.shape[1]
            columns, own = coupling[:, inclusion * waves : (inclusion + 1) * waves].copy(), exciting[inclusion].copy()
            scattering += own.T @ kernels[trial] @ own
            exciting += (columns @ (kernels[trial] @ own)).reshape(exciting.shape)
            coupling += (columns @ kernels[trial]) @ columns.T
        self.letters[inclusion] = letter

    def others(self, allowed: Flags) -> tuple[Integers, Integers]:
        """Every change that is allowed: its inclusion, and its letter."""
        inclusions, letters = np.nonzero(allowed & (np.arange(allowed.shape[1]) != self.letters[:, None]))
        return inclusions, letters


def search(board: Switchboard, targets: Targets, allowed: Flags, given: Integers, rng: np.random.Generator) -> Integers:
    """The letters with the least sum of the miss and the cost of the switches that differ from those `given`."""
    switches = int((allowed.sum(axis=1) > 1).sum())
    best = board.letters.copy()
    least = float(targets.greatest_miss(board.transmittance) + SWITCH_COST * np.count_nonzero(best != given))
    free_from = np.zeros(len(given), np.int64)
    for step in range(max(_STEPS_PER_SWITCH * switches, _FEWEST_STEPS) if switches else 0):
        if step % _REFRESH == _REFRESH - 1:
            checkpoint()
            board.refresh()
        inclusions, letters = board.others(allowed)
        misses, is_set = np.abs(targets.misses(board.trials(inclusions, letters))), board.letters != given
        counts = is_set.sum() - is_set[inclusions] + (letters != given[inclusions])
        costs = misses.max(axis=1) + SWITCH_COST * counts
        if costs.min() < least - 1e-12:
            trial = int(costs.argmin())
            board.accept(trial)
            best, least = board.letters.copy(), float(costs[trial])
        else:
            # The mean gives a direction where the greatest miss alone would be flat.
            leading = np.log(_SMALL_MISS + (misses.max(axis=1) + misses.mean(axis=1)) / 2) + _PULL_BACK * counts
            is_free = free_from[inclusions] <= step
            trial = int(np.where(is_free, leading, np.inf).argmin() if is_free.any() else rng.integers(len(leading)))
            board.accept(trial)
        free_from[inclusions[trial]] = step + 2 + rng.integers(int(_TABU[0] * switches), int(_TABU[1] * switches) + 4)
    return best
