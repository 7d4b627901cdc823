"""The transmittances between an array's ports, and their error: methods.md (9.12)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .._arrays.fields.scattering import Scattering
from .._arrays.waves import to_order
from .._types import Complexes, Floats
from .arm import Arm, ArmFields
from .arm_fit import ArmFit

# Beside the checks on S itself, this much of an arm's misfit covered the error in every guide that was tried.
_SHARE_OF_MISFIT = 0.5

# A result that may err by more than this is withheld. An arm with a second mode misfits by several times as much.
WORST_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class TransmittanceMatrix:
    fits: list[ArmFit]
    values: Floats
    """Shape (to, from)."""
    error: float

    @classmethod
    def of(cls, arms: Sequence[Arm], fields: ArmFields) -> "TransmittanceMatrix":
        with np.errstate(all="ignore"):  # The fit of an arm with no mode may overflow, and is then rejected.
            return cls._of(arms, fields)

    @classmethod
    def _of(cls, arms: Sequence[Arm], fields: ArmFields) -> "TransmittanceMatrix":
        fits = [ArmFit.of(arm, fields) for arm in arms]
        values, unexplained = _shares(fits)
        excess = values.sum(axis=0) - 1
        if any(material.lossy for material, _ in arms[0].array._rods.scatterers):
            # With loss a column may fall short of 1 by any amount. Neighbouring stretches give the check instead.
            others = [_shares([each.again(fields.samples(each.arm), step) for each in fits])[0] for step in (-1, 1)]
            check = max(excess.max(), np.abs(others - values).max())
            check += (values * [fit.scale_error for fit in fits]).max()
        else:
            check = np.abs(excess).max()
        uncertainty = max(fit.waves.uncertainty for fit in fits)
        return cls(fits, values, float(max(check, unexplained) + _SHARE_OF_MISFIT * uncertainty))

    @property
    def is_reliable(self) -> bool:
        return self.error <= WORST_ERROR and all(fit.is_guided for fit in self.fits)


def _shares(fits: Sequence[ArmFit]) -> tuple[Floats, float]:
    """|S_pq S_qp| with B ≈ SA, and the error in S that the misfit of that suggests."""
    ingoing, outgoing = np.stack([fit.at_port() for fit in fits], axis=1)
    if not np.isfinite([ingoing, outgoing]).all():
        return np.full((len(fits),) * 2, np.inf), np.inf
    inverse = np.linalg.pinv(ingoing)
    scattering = outgoing @ inverse
    unexplained = np.linalg.norm(outgoing - scattering @ ingoing, 2) * np.linalg.norm(inverse, 2)
    return np.abs(scattering * scattering.T), float(unexplained)


class TransmittanceObservable:
    """Makes the order rise until the transmittances converge, and keeps those of the last solve."""

    shares: TransmittanceMatrix

    def __init__(self, arms: Sequence[Arm]) -> None:
        self._arms = arms

    def relative_change(self, solved: Scattering, change: Complexes, shapes: object) -> float:
        self.shares = found = TransmittanceMatrix.of(self._arms, ArmFields([solved]))
        if not found.is_reliable:
            return 0.0
        finer = to_order(solved._outgoing, change.shape[2] // 2) + change
        return float(np.abs(_shares([fit.again(fit.arm.samples(finer)) for fit in found.fits])[0] - found.values).max())
