"""The accuracy of a result, and the rules of the multipole series that bands, interfaces and arrays all share.

Each raises its order until the change that the next one makes, summed as a geometric series, is within the tolerance.
See methods.md §4.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._diagnostics import Diagnostic
from ._model import HIGHEST_ORDER
from ._types import Flags, Floats

# Corrections are summed as a geometric series whose ratio is taken to be no worse than this.
SLOWEST_RATIO = 0.9
# With corners the series converges more slowly than the bounding circles suggest if they are far apart, and faster if
# they touch. This ratio is typical of the crystals that need a high order.
SHAPE_RATIO = 0.65
# The error elsewhere in the Brillouin zone exceeds that at the sampled wavevectors by less than this factor, as
# benchmarks/accuracy.py measures.
SAMPLING_MARGIN = 2.0
# The exact circles against which the point model is measured need only be solved to this tolerance.
POINT_REFERENCE = 1e-3
# A dense matrix of this many channels takes about a second to factorise, and the order stops rising there.
MOST_DENSE_CHANNELS = 3000


@dataclass(frozen=True)
class Accuracy:
    """How far a result can be trusted.

    Attributes
    ----------
    order
        The highest multipole order that was used.
    error_estimate
        The estimated relative error, against the exact solution for these inclusions. It is no bound.
    warning
        Why the result needs care, or an empty string. `diagnostics` has the same as codes with values.
    """

    order: int
    error_estimate: float
    warning: str = ""

    def __str__(self) -> str:
        return f"order {self.order}, error {self.error_estimate:.1e}" + (self.warning and f"; warning: {self.warning}")

    @property
    def diagnostics(self) -> tuple[Diagnostic, ...]:
        """Each warning as a separate `Diagnostic`, with its `code` and its `values`."""
        return Diagnostic.parts(self.warning)

    def warned(self, *warnings: str) -> "Accuracy":
        """Return the same accuracy with further `warnings`. Empty and repeated ones are left out."""
        return replace(self, warning=Diagnostic.joined([self.warning, *warnings]))


def worst(accuracies: Sequence[Accuracy]) -> Accuracy:
    """The highest order, the greatest error and every warning."""
    order, error = max(each.order for each in accuracies), max(each.error_estimate for each in accuracies)
    return Accuracy(order, error, Diagnostic.joined(each.warning for each in accuracies))


def focal_depths(distances: Floats, own: Floats, other: Floats) -> Floats:
    """The images from repeated reflection between two circles converge on a focus in each. Return its distance from the
    centre of the first, divided by the radius. It is 0 if either radius is 0, as for a vacant site."""
    with np.errstate(all="ignore"):
        cosh = np.where(own * other > 0, (distances + (own**2 - other**2) / distances) / (2 * own), np.inf)
    return np.asarray(np.exp(-np.arccosh(np.maximum(cosh, 1.0))))


def convergence_ratios(distances: Floats, radii: Floats) -> Floats:
    """For each row of `radii`, the factor by which a further order cuts the error. The closest pair sets it."""
    # See methods.md (4.1).
    return np.asarray(focal_depths(distances, radii[:, :, None], radii[:, None, :]).max(axis=(1, 2)) ** 2)


def series_sum(change: Any, ratio: Any, orders: int = 1) -> Any:
    """The error of a result to which the next few `orders` add `change`, if each order adds `ratio` times the last."""
    # See methods.md (4.2).
    return change / (1 - np.minimum(ratio, SLOWEST_RATIO) ** orders)


def observed_ratio(expected: Any, change: Any, last_change: Any) -> Any:
    """The ratio that the geometry predicts, or that of the last two changes if the series is seen to fall slower."""
    return np.maximum(expected, change / np.maximum(last_change, 1e-15))


def orders_to_gain(factor: float, ratio: float) -> float:
    """How many further orders cut an error by this factor."""
    return math.log(factor) / -math.log(min(ratio, SLOWEST_RATIO))


def can_resonate(order: int, size_parameter: Floats | float) -> Flags:
    """Whether a channel of this order may have a whispering-gallery mode, given the size parameter inside the circle.

    That needs the first zero of J_m′, which lies beyond m + 0.8 ∛m.
    """
    return np.asarray(size_parameter > order + 0.8 * order ** (1 / 3))


def affordable_order(inclusions: int, channels: int = MOST_DENSE_CHANNELS, least: int = 2) -> int:
    """The highest order at which this number of inclusions has at most this number of channels."""
    return min(HIGHEST_ORDER, max(least, (channels // max(inclusions, 1) - 1) // 2))


def not_converged(error: float, order: int, limit: str) -> Diagnostic:
    """`limit` says why the order went no higher."""
    template = "did not converge: the error is about {error:.1e} at order {order}, {limit}"
    return Diagnostic("not_converged", template, error=float(error), order=int(order), limit=limit)


def resonance_missed(what: str, order: int, remedy: str = "") -> Diagnostic:
    template = "{what} may be missing: waves inside an inclusion resonate at orders beyond {order}{remedy}"
    return Diagnostic("resonance_missed", template, what=what, order=int(order), remedy=remedy and f", so {remedy}")


def outside_point_range(what: str, error: float) -> Diagnostic:
    template = "outside the point model's range: {what} from exact circles by {error:.0%}, so use multipole"
    return Diagnostic("outside_model_range", template, what=what, error=float(error))
