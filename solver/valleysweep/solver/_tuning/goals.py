"""What a tuned device should do: the shares of power that pass between its ports."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._errors import InputError, as_count, as_real
from .._ports.ports import Port
from .._spectra.spectrum import as_frequencies
from .._types import Floats, Integers

# Shares may add up to this much more than 1, so that thirds can be written as 0.3334.
_ROUNDING = 1e-3


@dataclass(frozen=True)
class PowerGoal:
    """A share of power that should pass from one port of an array to another, for `tune`.

    Parameters
    ----------
    from_port, to_port
        Each is a port's index in `ports(array)`, or its name. If they are the same, the goal is a reflectance.
    share
        The transmittance that is wanted, from 0 to 1.
    omega
        The frequencies Ω at which it is wanted. By default, those that are given to `tune`.
    """

    from_port: int | str
    to_port: int | str
    share: float = 1.0
    omega: ArrayLike | None = None

    def __post_init__(self) -> None:
        for name in ("from_port", "to_port"):
            if not isinstance(port := getattr(self, name), str):
                as_count(name, port, 0)
        if not 0 <= as_real("share", self.share) <= 1:
            raise InputError("share", f"must lie from 0 to 1, not {self.share:g}")
        if self.omega is not None:
            object.__setattr__(self, "omega", tuple(as_frequencies(self.omega).tolist()))


class Targets(NamedTuple):
    """The goals of one state, with an entry for each frequency of each goal."""

    frequency: Integers
    to_port: Integers
    from_port: Integers
    share: Floats

    @classmethod
    def of(cls, goals: Sequence[PowerGoal], field: str, usual: Floats, every: Floats, ports: list[Port]) -> "Targets":
        """`usual` are the frequencies of a goal that has none of its own, and `every` those of all goals."""
        if not goals or not all(isinstance(goal, PowerGoal) for goal in goals):
            raise InputError(field, "must be a list of goals, such as [PowerGoal(0, 1)]")
        shares: dict[tuple[int, int, int], float] = {}
        totals: dict[tuple[int, int], float] = defaultdict(float)
        for number, goal in enumerate(goals):
            start = _index_of(goal.from_port, ports, f"{field}[{number}].from")
            end = _index_of(goal.to_port, ports, f"{field}[{number}].to")
            if not len(own := usual if goal.omega is None else np.asarray(goal.omega)):
                raise InputError(f"{field}[{number}]", "has no frequency; give it one, or give some for all goals")
            for place in sorted({int(np.abs(every - omega).argmin()) for omega in own}):
                if (place, end, start) in shares or (place, start, end) in shares:
                    why = "repeats an earlier goal at the same frequency; a transmittance is the same both ways"
                    raise InputError(f"{field}[{number}]", why)
                shares[place, end, start] = goal.share
                for port in {start, end}:
                    totals[place, port] += goal.share
                    if totals[place, port] > 1 + _ROUNDING:
                        why = f"brings the shares at port {ports[port].name or port} to {totals[place, port]:g}"
                        raise InputError(f"{field}[{number}].share", f"{why}, but they can add up to 1 at most")
        return cls._listed(shares)

    @classmethod
    def _listed(cls, shares: dict[tuple[int, int, int], float]) -> "Targets":
        frequency, to_port, from_port = np.array(list(shares), np.int64).reshape(-1, 3).T
        return cls(frequency, to_port, from_port, np.array(list(shares.values())))

    def misses(self, transmittance: Floats) -> Floats:
        """By how much transmittances of the shape (…, frequency, to, from) exceed each share."""
        return np.asarray(transmittance[..., self.frequency, self.to_port, self.from_port] - self.share)

    def greatest_miss(self, transmittance: Floats) -> Floats:
        return np.asarray(np.abs(self.misses(transmittance)).max(axis=-1))

    def between(self, every: Floats, halfway: Floats) -> "Targets":
        """The same at the frequencies `halfway`, wherever the two frequencies beside one have the same goal."""
        rising, wanted = np.argsort(every).tolist(), {row[:3]: row[3] for row in zip(*self, strict=True)}
        shares = {
            (place, end, start): share
            for place in range(len(halfway))
            for (own, end, start), share in wanted.items()
            if own == rising[place] and wanted.get((rising[place + 1], end, start)) == share
        }
        return self._listed(shares)


def _index_of(port: int | str, ports: list[Port], field: str) -> int:
    present = {number: each.name or number for number, each in enumerate(ports) if each.exists}
    for number, label in present.items():
        if port in (number, label):
            return number
    raise InputError(field, f"there is no port {port!r}; the array has {', '.join(map(str, present.values()))}")
