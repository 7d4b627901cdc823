"""Why a transmittance is missing or rough, and how large the array should then be."""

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

# A peak in a transmittance or a reflectance that is lower than this may be the error of the arms.
LEAST_PEAK = 0.05

# The error falls about exponentially with an arm's length, from 1 at none. A longer arm aims at this, to be safe.
_AIM = 0.004

# An error above this says little about how fast it would fall with length.
_TELLING_ERROR = 0.3

# In a gap from l to u a wave dies within about 1/√((Ω − l)(u − Ω)). An arm should be this many times as long, and
# the crystal beside it half as deep.
_DECAY_LENGTHS = 3.5

# In cells: the length of any arm that its sources and a junction disturb, and the step to which a length is rounded up.
_DISTURBED, _ROUNDING = 8, 2

# An arm whose middle has less than this share of the field by its sources carries nothing that far.
_FAINT = 0.2

_TOO_SHORT = (
    "the arm of port {port} is straight{free} for a length of {length:length.3}, and should be for about "
    "{needed:length.3}, with crystal about half as deep on each side{unless}"
)
_TOO_SHALLOW = (
    "the crystal beside the arm of port {port} is only {depth:length.3} deep, so the wave leaks out: it should be "
    "about {needed_depth:length.3} deep"
)
_UNLESS, _EXTEND = ", unless it has no mode or several", " (or set extend_arms)"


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


def without_gap(arms: Sequence[Arm], omega: float, model: Model) -> Diagnostic | None:
    """The reason for having no transmittance that no larger array can remove, if it applies."""
    for arm in arms:
        for cell in arm.side_crystals:
            if stop_band(cell, omega, model) is None:
                template = "the crystal {mask} beside port {port} has no gap there, so that the arm has many modes"
                return missing(Diagnostic("no_gap_beside_arm", template, mask=cell.mask, port=arm.label))
    return None


def before_solving(arms: Sequence[Arm], omega: float, model: Model) -> Diagnostic | None:
    """What rules a transmittance out, if anything does."""
    if reason := without_gap(arms, omega, model):
        return reason
    arm = min(arms, key=lambda arm: len(arm.rods))
    return _missing_for(_too_short(arm, _likely_length(arm, omega, model))) if len(arm.rods) < FEWEST_PERIODS else None


def after_solving(shares: TransmittanceMatrix, omega: float, model: Model) -> Diagnostic | None:
    if shares.is_reliable and shares.error <= GOOD_ERROR:
        return None
    fit = max(shares.fits, key=lambda fit: (not fit.is_guided, fit.waves.uncertainty))
    arm, shallow = fit.arm, _too_shallow([each.arm for each in shares.fits], omega, model)
    likely = _likely_length(arm, omega, model)
    measured = arm.port.length * math.log(_AIM) / math.log(min(shares.error, _TELLING_ERROR))
    if shares.is_reliable:
        return _rough(shallow or _too_short(arm, measured))
    if several := [each.arm for each in shares.fits if each.several]:
        return _no_single_mode(several[0], "several modes")
    if fit.strength < _FAINT or (fit.fits_well and not fit.is_guided):
        return _no_single_mode(arm, "no mode, or loses it too fast" if arm.lossy else "no mode")
    if fit.fits_well:
        return _missing_for(shallow or _too_short(arm, measured))
    if shallow := _too_shallow([each.arm for each in shares.fits], omega, model, _UNLESS):
        return _missing_for(shallow)
    if arm.port.length >= 2 * likely:
        return _no_single_mode(arm, "no mode or several")
    length = max(likely, measured if shares.error < _TELLING_ERROR else 0)
    return _missing_for(_too_short(arm, length, _UNLESS))


def shortfall(arms: Sequence[Arm], omega: float, model: Model) -> float:
    """The length, in cells, that the arms probably lack in length or in depth. It is negative if they have more."""
    return max(
        max(_likely_length(arm, omega, model) - arm.port.length, _likely_depth(arm, omega, model) - arm.depth)
        / arm.spacing
        for arm in arms
    )


def _no_single_mode(arm: Arm, modes: str) -> Diagnostic:
    return missing(Diagnostic("no_single_mode", "the arm of port {port} has {modes}", port=arm.label, modes=modes))


def _missing_for(too_small: Diagnostic) -> Diagnostic:
    return missing(too_small, too_small.values["needed"])


def _decay_length(arm: Arm, omega: float, model: Model) -> float:
    """Of the more slowly decaying of the crystals beside an arm, from their gaps alone."""
    bands = [stop_band(cell, omega, model) or (0.0, math.inf) for cell in arm.side_crystals]
    # Below the first band, its mirror image −u is the lower edge.
    return 1 / min((math.sqrt((omega - (low or -high)) * (high - omega)) for low, high in bands), default=math.inf)


def _likely_length(arm: Arm, omega: float, model: Model) -> float:
    least = _DISTURBED * arm.spacing + FEWEST_PERIODS * abs(arm.period)
    return max(_DECAY_LENGTHS * _decay_length(arm, omega, model), least)


def _likely_depth(arm: Arm, omega: float, model: Model) -> float:
    return _DECAY_LENGTHS / 2 * _decay_length(arm, omega, model) + arm.port.width / 2


def _rounded_up(arm: Arm, length: float) -> float:
    step = _ROUNDING * arm.spacing
    return step * math.ceil(length / step - 1e-9)


def _too_short(arm: Arm, length: float, unless: str = "") -> Diagnostic:
    needed = _rounded_up(arm, max(length, arm.port.length + _ROUNDING * arm.spacing))
    free = " and free of defects and disorder" if arm.array._is_flawed else ""
    values = {"port": arm.label, "free": free, "length": arm.port.length, "needed": needed, "unless": unless}
    return Diagnostic("arm_too_short", _TOO_SHORT + _EXTEND * (not arm.added), **values)


def _too_shallow(arms: Sequence[Arm], omega: float, model: Model, unless: str = "") -> Diagnostic | None:
    """The cause, if the crystal falls further short of the depth that it needs than the arms do of their length."""
    depths = [arm.depth / max(_likely_depth(arm, omega, model), 1e-3 * arm.spacing) for arm in arms]
    lengths = [arm.port.length / _likely_length(arm, omega, model) for arm in arms]
    if min(depths) >= min(*lengths, 1):
        return None
    arm = arms[depths.index(min(depths))]
    depth, length = (_rounded_up(arm, likely(arm, omega, model)) for likely in (_likely_depth, _likely_length))
    template = _TOO_SHALLOW + ", and the arm about {needed:length.3} long" * (min(lengths) < 1)
    values = {"port": arm.label, "depth": arm.depth, "needed_depth": depth, "needed": length, "unless": unless}
    return Diagnostic("crystal_too_thin", template + "{unless}" + _EXTEND * (not arm.added), **values)
