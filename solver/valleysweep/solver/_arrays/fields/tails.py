"""What a line source beside a rod excites in it beyond the order of the solve.

A source at a distance d from the centre of a rod of radius η needs orders up to about log(tolerance)/log(η/d), but in
that rod alone, and those high orders hardly couple to the other rods. So they are summed separately, as if the rod
stood alone:

    φ = Σ_{m > L} 2 T_m H_m(Ωd) H_m(Ωr) cos mθ,    with θ measured from the source

Each factor overflows long before the series ends, so it is built from the ratios H_m(z)/H_m(x), with x = Ωη.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from ..._geometry.inclusion import Scatterer
from ..._types import Complexes
from ..geometry.inclusions import Rods
from ..sources import LineSource, Source, expansion, lines_of

# A source further than this many radii from a centre converges about as fast as the rest of an array does.
_WITHIN_RADII = 3.0

# Beyond this order a term is that of a static image, which has a closed sum, to about (x/m)².
_LAST_ORDER = 1000

# A point's series ends at a term this small, under a source of unit amplitude.
_NEGLIGIBLE = 1e-13


@dataclass(frozen=True)
class Tail:
    source: LineSource
    rod: int
    """The rod's index among the array's rods."""
    centre: complex
    scatterer: Scatterer
    beyond: int
    """The order L of the solve."""

    def coefficients(self, omega: float, order: int) -> Complexes:
        """The coefficients of its terms up to `order`, as outgoing waves about the rod, for m = −order…order."""
        m, incident = (
            np.abs(np.arange(-order, order + 1)),
            expansion(self.source, omega, np.array([self.centre]), order),
        )
        scattering = self.scatterer.response("multipole", np.array(omega), order).scattering[m]
        return np.where(m > self.beyond, scattering * incident[0], 0)

    def local(self, omega: float, points: Complexes) -> Complexes:
        """The f₋₁, f₀ and f₁ of Σ f_m J_m e^{imθ} about each point: the field and its gradient. Shape (3, point)."""
        apart, to_source = points - self.centre, complex(*self.source.at) - self.centre
        outward, z = apart / np.abs(apart), omega * np.abs(apart)
        value, radial, angular = self._series(omega, z, np.angle(apart / to_source), omega * abs(to_source))
        # The slopes are with respect to Ωr and to θ, and f_{±1} = ±(∂x ∓ i∂y)φ/Ω.
        lower, upper = -(radial + 1j * angular / z) * outward, (radial - 1j * angular / z) / outward
        return np.asarray(self.source.amplitude * np.array([lower, value, upper]))

    def _series(self, omega: float, z: np.ndarray, angle: np.ndarray, at_source: float) -> Complexes:
        # See methods.md (9.6).
        x, sums = omega * self.scatterer.radius, np.zeros((3, len(z)), dtype=complex)
        strengths = 2 * self._surface_responses(x) * np.cumprod(_rises(at_source) / _rises(x))
        rises_on_rod, live = _rises(x), np.arange(len(z))
        # H_m(z)/H_{m−1}(z), and H_m(z)/H_m(x).
        rise, share = special.hankel1(1, z) / special.hankel1(0, z), special.hankel1(0, z) / rises_on_rod[0]
        for m in range(1, _LAST_ORDER + 1):
            share = share * rise / rises_on_rod[m]
            if m > self.beyond:
                term, turn = strengths[m] * share, m * angle[live]
                slope = 1 / rise - m / z[live]
                sums[:, live] += term * np.array([np.cos(turn), slope * np.cos(turn), -m * np.sin(turn)])
                going = np.abs(term) > _NEGLIGIBLE
                live, share, rise = live[going], share[going], rise[going]
                if not len(live):
                    return sums
            rise = 2 * m / z[live] - 1 / rise
        # The rest is c Σ_{m > M} Re wᵐ/m, with w = (η²/rd) e^{iθ}.
        w, orders = x**2 / (z[live] * at_source) * np.exp(1j * angle[live]), np.arange(1, _LAST_ORDER + 1)
        c = strengths[-1] * share * _LAST_ORDER / np.abs(w) ** _LAST_ORDER
        with np.errstate(all="ignore"):  # On a source that lies on the surface, the field is not finite.
            rest, its_slope = (
                -np.log(1 - w) - (w[:, None] ** orders / orders).sum(axis=1),
                w ** (_LAST_ORDER + 1) / (1 - w),
            )
            sums[:, live] += c * np.array([rest.real, -its_slope.real / z[live], -its_slope.imag])
        return sums

    def _surface_responses(self, x: float) -> Complexes:
        """T_m H_m(x)², for the m that exceed x. By the Wronskian, J H = 2i/π over the difference of the log slopes."""
        m, falls = np.arange(_LAST_ORDER + 1), np.zeros(_LAST_ORDER + 1)
        for order in range(_LAST_ORDER, self.beyond, -1):  # J_{m+1}/J_m, by its continued fraction.
            falls[order - 1] = 1 / (2 * order / x - falls[order])
        regular, outgoing = m - x * falls, x / _rises(x) - m  # x Z_m′/Z_m, of J and of H.
        product = 2j / np.pi / (outgoing - regular)
        return np.asarray(-product * self.scatterer.material.reflection(self.scatterer.radius, regular, outgoing))


@lru_cache(maxsize=64)
def _rises(x: float) -> Complexes:
    """H₀(x), and then H_m(x)/H_{m−1}(x)."""
    rises = [complex(special.hankel1(0, x)), complex(special.hankel1(1, x) / special.hankel1(0, x))]
    for m in range(1, _LAST_ORDER):
        rises.append(2 * m / x - 1 / rises[-1])
    return np.array(rises)


def tails_of(rods: Rods, sources: Sequence[Source], order: int) -> tuple[tuple[Tail, ...], ...]:
    """Each source's tails, one for each rod that it stands beside. Only monopoles beside impenetrable circles do."""

    def beside(source: LineSource) -> Iterator[Tail]:
        near = np.abs(rods.centres - complex(*source.at)) < _WITHIN_RADII * rods.radii
        for rod in np.flatnonzero(near & ~rods.hold_field & ~rods.shaped).tolist():
            yield Tail(source, rod, rods.centres[rod], rods.scatterers[rods.scatterer[rod]], order)

    return tuple(
        tuple(tail for line in lines_of(source) if not line.order for tail in beside(line)) for source in sources
    )
