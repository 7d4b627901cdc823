"""The shift in a ribbon's modes that is caused by coupling between its two interfaces."""

import math
from functools import cached_property

import numpy as np

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._geometry.cell import Cell
from .._model import Model
from .._types import Floats
from .junction import Junction
from .phases import folded
from .rows import inclusions_of, rows_of
from .strips import Strips

# A shift of this share of the gap shows in a figure, and so is worth a warning.
_NOTICEABLE = 1e-2
# The couplings that are neglected, and the steps of finite differences, are this much smaller than such a shift.
_FINER = 1e-4


class RibbonCoupling:
    """Compares a ribbon's modes with those of half crystals, at the same order. `gap` holds the modes that matter."""

    def __init__(
        self,
        cell: Cell,
        partner: Cell,
        model: Model,
        order: int,
        window: tuple[float, float],
        gap: tuple[float, float],
    ) -> None:
        self._crystals, self._model, self._order, self._window = (cell, partner), model, order, window
        self._gap, self._least = gap, _NOTICEABLE * (gap[1] - gap[0])

    @cached_property
    def _junction(self) -> Junction:
        (cell, partner), (low, high) = self._crystals, self._window
        rows = rows_of(cell.lattice, self._model.tolerance, (inclusions_of(cell), inclusions_of(partner)))
        span = max(low, _NOTICEABLE * high) * rows.length, high * rows.length
        return Junction(Strips(rows, self._model.name, self._order, span, max(_FINER * self._least / high, 1e-12)))

    def warning(self, phase: float, omega: Floats) -> str:
        try:
            shifts = self._shifts(phase, omega[omega > self._least])
        except SolverError as error:
            template = "the coupling between the ribbon's two interfaces could not be checked, since {cause}"
            return Diagnostic("coupling_unknown", template, cause=error.cause)
        if all(abs(shift) < self._least for shift in shifts):
            return ""
        return Diagnostic(
            "interfaces_couple",
            "the ribbon's two interfaces couple, which moves a mode by over a hundredth of the gap, "
            "so use interface, which solves each by itself, or more cells",
        )

    def _shifts(self, phase: float, omega: Floats) -> list[float]:
        """The shift to the nearest mode of the half crystals, by one secant step. Bulk modes are left out."""
        if not len(omega):
            return []
        strips, length, step = self._junction.strips, self._junction.rows.length, _FINER * self._least
        phases = np.full(2 * len(omega), folded(np.array([phase]))[0][0])
        angles = strips.angles(phases, np.repeat(omega, 2) * length)
        trials = self._junction.trials(phases, (omega[:, None] + [0, step]).ravel() * length, angles)
        shifts = []
        for own, here, there in zip(omega.tolist(), trials[::2], trials[1::2], strict=True):
            if here.in_gap and there.in_gap:
                levels = [(here.level(mode), there.level(mode)) for mode in (here.count, here.count + 1)]
                shift = min((step * a / (a - b) for a, b in levels if a < b), key=abs, default=math.nan)
                if min(own, own + shift) < self._gap[1] and max(own, own + shift) > self._gap[0]:
                    shifts.append(shift)
        return [shift for shift in shifts if math.isfinite(shift)]
