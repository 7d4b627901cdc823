"""Fits the ingoing and the outgoing wave to one arm's samples, for each source."""

from dataclasses import dataclass, replace

import numpy as np

from .._types import Complexes
from .arm import Arm, ArmFields, ArmPowers
from .decomposition import Decomposition, count_travelling, fitted_amplitudes, split

# A stretch has this share of an arm's periods, within these bounds. Three periods would leave no misfit to judge by.
_SHARE, FEWEST_PERIODS, _MOST_PERIODS = 1 / 3, 4, 8

# Samples with a misfit below this are taken to consist of one pair of waves.
_FITS = 0.15

# A second mode leaves more of a misfit than this, or else carries under a thousandth of the power.
_FAINT_MODE = 0.03

# A lossy wave travels if its decay in a period is below this share of the sine of its phase.
# One below its cut-off has the phase 0 or π.
_TRAVELS = 0.25

# A wave with more of its intensity than this far to the sides is not bound to the guide, but leaks in from outside.
_UNBOUND = 0.5


@dataclass(frozen=True, eq=False)
class ArmFit:
    """The fit to the stretch of `periods` periods that starts at `row` of an arm's samples."""

    arm: Arm
    row: int
    periods: int
    waves: Decomposition
    powers: ArmPowers
    """The powers of each wave at unit amplitude."""
    strength: float
    """The size of the stretch's samples, over that of the samples by the arm's sources."""
    several: bool
    """Whether more waves travel in it than those of one mode."""

    @classmethod
    def of(cls, arm: Arm, fields: ArmFields) -> "ArmFit":
        """Use the stretch that fits best, which is the furthest from sources, edges and whatever scatters."""
        samples = fields.samples(arm)
        periods = int(np.clip(_SHARE * len(arm.rods), FEWEST_PERIODS, _MOST_PERIODS))
        fits = [split(samples[:, row : row + periods], arm.lossy) for row in range(len(arm.rods) - periods + 1)]
        row = int(np.argmin([waves.misfit for waves in fits]))
        middle = periods // 2 - 1
        powers = fields.powers(arm, row + middle, *_unit_waves(fits[row], middle - (periods - 1) / 2))
        stretch = samples[:, row : row + periods]
        strength = float(np.linalg.norm(stretch) / np.linalg.norm(samples[:, :periods]))
        several = fits[row].misfit > _FAINT_MODE and count_travelling(stretch) >= 4
        return cls(arm, row, periods, fits[row], powers, strength, several)

    @property
    def fits_well(self) -> bool:
        return self.waves.misfit <= _FITS

    @property
    def is_guided(self) -> bool:
        """Whether the waves are those of the only mode, and travel, and are bound to the guide."""
        factor, (inwards, _, outer) = self.waves.factors[0], self.powers
        travels = abs(np.log(abs(factor))) < _TRAVELS * abs(factor.imag) / abs(factor)
        return bool(travels and not self.several and inwards.max() > 0 and outer[inwards.argmax()] < _UNBOUND)

    @property
    def scale_error(self) -> float:
        """The error in the ratio of the waves' powers, which scales a lossy arm's waves, from a narrower gate."""
        first, second = self.powers.narrowly / self.powers.inwards
        return float(abs(first / second - 1)) if self.arm.lossy else 0.0

    def again(self, samples: Complexes, step: int = 0) -> "ArmFit":
        """Repeat the fit with other samples, or on the stretch `step` periods further in, if there is one."""
        row = int(np.clip(self.row + step, 0, len(self.arm.rods) - self.periods))
        return replace(
            self, row=row, waves=split(samples[:, row : row + self.periods], self.arm.lossy, like=self.waves)
        )

    def same_waves_in(self, samples: Complexes) -> "ArmFit":
        """The amplitudes of these very waves in the samples of other sources."""
        waves, stretch = self.waves, samples[:, self.row : self.row + self.periods]
        return replace(
            self, waves=replace(waves, amplitudes=fitted_amplitudes(stretch, waves.factors, waves.profiles)[0])
        )

    def at_port(self) -> Complexes:
        """The amplitudes, in and then out, with the size that they have at the port. Shape (2, source)."""
        from_port = self.arm.first + self.row + self.periods / 2 - self.arm.added
        amplitudes = self.waves.amplitudes / np.abs(self.waves.factors[:, None]) ** from_port
        if self.arm.lossy:  # Otherwise the two waves are conjugates, and carry equal power as they are.
            amplitudes = amplitudes * np.sqrt(np.abs(self.powers.inwards))[:, None]
        return np.asarray(amplitudes[np.argsort(-self.powers.inwards)])


def _unit_waves(waves: Decomposition, period: float) -> tuple[Complexes, Complexes]:
    """The weights that isolate each wave: on the fields at this period and the next, and on the sources.

    φ_{n+1} − z′φ_n lacks the wave whose factor is z′. What is left has the size that it has in the stretch's middle.
    """
    own, other = waves.factors, waves.factors[::-1]
    of_periods = np.column_stack([-other, np.ones(2)]) / ((own - other) * own**period)[:, None]
    of_sources = np.array([np.linalg.pinv(amplitudes[None])[:, 0] for amplitudes in waves.amplitudes])
    return of_periods, of_sources
