"""Why a transmittance is missing or rough, and how long the arms should then be."""

import math
from collections import defaultdict
from collections.abc import Sequence

from .._diagnostics import Diagnostic
from .._model import Model
from .arm import Arm
from .arm_fit import FEWEST_PERIODS
from .bulk import stop_band
from .transmittance_matrix import TransmittanceMatrix

GOOD_ERROR = 0.01

# The error falls about exponentially with an arm's length, from 1 at none. A longer arm aims at this, to be safe.
_AIM = 0.004

# An error above this says little about how fast it would fall with length.
_TELLING_ERROR = 0.3

# In a gap from l to u a wave dies within about 1/√((Ω − l)(u − Ω)). An arm should be this many times as long.
_DECAY_LENGTHS = 3.5

# In cells: the length of any arm that its sources and a junction disturb, and the step to which a length is rounded up.
_DISTURBED, _ROUNDING = 8, 2

# An arm whose middle has less than this share of the field by its sources carries nothing that far.
_FAINT = 0.2

_TOO_SHORT = (
    "the arm of port {port} is straight{free} for a length of {length:length.3}, and should be for about "
    "{needed:length.3}, with crystal about half as deep on each side{unless}"
)


def missing(cause: str, needed: float = math.nan) -> Diagnostic:
    """`needed` is the length that the arms should have, if they are too short."""
    return Diagnostic("transmittance_missing", "no transmittance{share}: {cause}", cause=cause, share="", needed=needed)


def _rough(cause: Diagnostic) -> Diagnostic:
    template = "the transmittance may err by more than {error}{share}: {cause}"
    values = {"error": GOOD_ERROR, "share": "", "cause": cause, "needed": cause.values["needed"]}
    return Diagnostic("transmittance_rough", template, **values)


def reasons_summed(reasons: Sequence[Diagnostic | None]) -> list[Diagnostic]:
    """List each reason of a spectrum once. Among those that ask for longer arms, the longest request is kept."""
    alike: dict[str, list[Diagnostic]] = defaultdict(list)
    for reason in filter(None, reasons):
        alike[reason.code if reason.values["needed"] > 0 else reason].append(reason)
    summed = []
    for each in alike.values():
        longest = max(each, key=lambda reason: reason.values["needed"])
        share = f" at {len(each)} of {len(reasons)} frequencies" if len(reasons) > 1 else ""
        summed.append(Diagnostic(longest.code, longest.template, **{**longest.values, "share": share}))
    return summed


def before_solving(arms: Sequence[Arm], omega: float, model: Model) -> Diagnostic | None:
    """What rules a transmittance out, if anything does."""
    for number, arm in enumerate(arms):
        for cell in arm.side_crystals:
            if stop_band(cell, omega, model) is None:
                template = "the crystal {mask} beside port {port} has no gap there, so that the arm has many modes"
                return missing(Diagnostic("no_gap_beside_arm", template, mask=cell.mask, port=number))
    number, arm = min(enumerate(arms), key=lambda each: len(each[1].rods))
    if len(arm.rods) < FEWEST_PERIODS:
        return _missing_for(_too_short(number, arm, _likely_length(arm, omega, model)))
    return None


def after_solving(shares: TransmittanceMatrix, omega: float, model: Model) -> Diagnostic | None:
    if shares.is_reliable and shares.error <= GOOD_ERROR:
        return None
    number, fit = max(enumerate(shares.fits), key=lambda each: (not each[1].is_guided, each[1].waves.uncertainty))
    arm = fit.arm
    likely = _likely_length(arm, omega, model)
    measured = arm.port.length * math.log(_AIM) / math.log(min(shares.error, _TELLING_ERROR))
    if shares.is_reliable:
        return _rough(_too_short(number, arm, measured))
    if any(several := [each.several for each in shares.fits]):
        return _no_single_mode(several.index(True), "several modes")
    if fit.strength < _FAINT or (fit.fits_well and not fit.is_guided):
        return _no_single_mode(number, "no mode, or loses it too fast" if arm.lossy else "no mode")
    if fit.fits_well:
        return _missing_for(_too_short(number, arm, measured))
    if arm.port.length >= 2 * likely:
        return _no_single_mode(number, "no mode or several")
    length = max(likely, measured if shares.error < _TELLING_ERROR else 0)
    return _missing_for(_too_short(number, arm, length, ", unless it has no mode or several"))


def _no_single_mode(port: int, modes: str) -> Diagnostic:
    return missing(Diagnostic("no_single_mode", "the arm of port {port} has {modes}", port=port, modes=modes))


def _missing_for(too_short: Diagnostic) -> Diagnostic:
    return missing(too_short, too_short.values["needed"])


def _likely_length(arm: Arm, omega: float, model: Model) -> float:
    """Estimate the length that an arm needs, from the gaps alone."""
    bands = [stop_band(cell, omega, model) or (0.0, math.inf) for cell in arm.side_crystals]
    # Below the first band, its mirror image −u is the lower edge.
    slowest = min((math.sqrt((omega - (low or -high)) * (high - omega)) for low, high in bands), default=math.inf)
    return max(_DECAY_LENGTHS / slowest, _DISTURBED * arm.spacing + FEWEST_PERIODS * abs(arm.period))


def _too_short(port: int, arm: Arm, length: float, unless: str = "") -> Diagnostic:
    step = _ROUNDING * arm.spacing
    needed = step * math.ceil(max(length, arm.port.length + step) / step - 1e-9)
    free = " and free of defects and disorder" if arm.array._is_flawed else ""
    values = {"port": port, "free": free, "length": arm.port.length, "needed": needed, "unless": unless}
    return Diagnostic("arm_too_short", _TOO_SHORT, **values)
