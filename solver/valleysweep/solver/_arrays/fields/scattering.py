"""An array's response, and what can be measured of it."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..._convergence import Accuracy
from ..._errors import as_numbers, as_point_grid
from ..._summary import counted
from ..._types import Complexes, Flags, Floats, Integers, as_complex
from ..geometry.array import Array
from ..sources import PlaneWave, Source, expansion, line_sources, lines_of, only_emits
from ..waves import real_basis, to_order
from .fast_sum import Radiators, as_one, sum_quickly
from .gates import Quadrature, check_gate, flux, gate_quadrature
from .inside import inner_field, inner_local, loss_amplitudes
from .near_shapes import ShapeWaves, deep_rods
from .radiation import PowerBalance, bare_power, own_pattern, own_waves, pattern
from .tails import Tail

# The terms of a power may cancel, as around a loop with no source, so they use all the digits of the fast sum.
_ALL_DIGITS = 10.0

# A fast sum holds an expansion for each box and source, so it takes this many sources at a time.
_COLUMNS_AT_ONCE = 6

# A tail radiates from this many orders beyond those of the solve. Higher ones are evanescent.
_TAIL_ORDERS = 2

_Key = TypeVar("_Key")


@dataclass(frozen=True, eq=False)
class Scattering:
    """The response of an array to each of its sources, as returned by `scatter`.

    Attributes
    ----------
    array
        The finite crystal.
    omega
        The frequency Ω, in radians per length.
    sources
        The sources, in the order of the first axis of every result.
    coefficients
        The amplitudes of H_m⁽¹⁾(Ωr) e^{imθ} about each of `array.centres`, for m = −L…L. Shape (source, centre, m). A
        line source beside a rod excites higher orders too, which `field` and `power` add in closed form. They also
        add what the series misses beside any shape other than a circle.
    residual
        The true relative residual of each linear solve. Shape (source,).
    accuracy
        The multipole order, the estimated error of the widths, probes, gates and picture, and any warnings.
    tolerance
        The tolerance that was asked for.
    """

    array: Array
    omega: float
    sources: tuple[Source, ...]
    coefficients: Complexes
    residual: Floats
    accuracy: Accuracy
    tolerance: float
    _tails: tuple[tuple[Tail, ...], ...] = field(default=(), repr=False, kw_only=True)
    _shapes: ShapeWaves | None = field(default=None, repr=False, kw_only=True)

    def __repr__(self) -> str:
        size = f"{counted(len(self.sources), 'source')} by {counted(len(self.array.steps), 'cell')}"
        return f"<Scattering of {size} at Ω = {self.omega:.6g}; {self.accuracy}>"

    def field(self, points: ArrayLike) -> Complexes:
        """Evaluate the total field at `points` of shape (…, 2), and return the shape (source, …).

        The field is NaN inside impenetrable inclusions, and on a line source.
        """
        flat = as_point_grid(points)
        has_field, rods = self._with_field(flat)
        places = as_complex(flat[has_field])
        total = np.full((len(self.sources), len(flat)), complex(math.nan, math.nan))
        total[:, has_field] = self._closed_forms(places, rods, 0)[0] + self._waves(
            self._outgoing, places, rods, self._digits
        )
        total[~np.isfinite(total)] = complex(math.nan, math.nan)
        return total.reshape(len(total), *np.shape(points)[:-1])

    def power(self, gate: ArrayLike) -> Floats:
        """Compute the power (1/Ω) ∫ Im(φ* a ∂φ/∂n) ds that crosses a polyline, in units of |φ|² times length.

        The factor a is 1 in the host and 0 in an impenetrable inclusion. In a penetrable one it is the host's density,
        permeability (tm) or permittivity (te), divided by the inclusion's.

        Parameters
        ----------
        gate
            The corners of the polyline, with the shape (corner, 2). The normal n points to the right of its direction.

        Returns
        -------
        ndarray
            Shape (source,).

        Raises
        ------
        InputError
            If the gate passes through a line source.
        """
        quadrature = self._quadrature(gate)
        return flux(self._on_gate(quadrature), quadrature.normals)

    def far_field(self, angles_degrees: ArrayLike) -> Complexes:
        """Compute the far-field pattern F: far from the origin, the outgoing field tends to F e^{iΩr}/√r.

        It includes a line source's own wave, but no plane wave or beam. The power that leaves is ∫|F|² dθ.

        Parameters
        ----------
        angles_degrees
            The directions, anticlockwise from the +x axis.

        Returns
        -------
        ndarray
            Shape (source, angle).
        """
        angles = np.radians(as_numbers("angles_degrees", angles_degrees))
        middle, waves = self._far_with_tails
        orders = np.arange(waves.shape[1]) - waves.shape[1] // 2
        own = np.array([own_pattern(source, self.omega, angles) for source in self.sources])
        return np.asarray(pattern(self.omega, middle, waves, orders, angles) + own)

    @property
    def emission(self) -> Floats:
        """The power that each source gives out, over that in the bare host, with the shape (source,).

        This is the relative local density of states, or Purcell factor. It is NaN except for line sources.
        """
        if not any(map(only_emits, self.sources)):
            return np.full(len(self.sources), math.nan)
        return self._balance().emission

    @property
    def absorption_width(self) -> Floats:
        """The absorption cross-section, a length, with the shape (source,). It is NaN except for a `PlaneWave`."""
        per_unit = self._absorbed(self._outgoing) / np.abs(self._amplitudes) ** 2
        return np.where([isinstance(source, PlaneWave) for source in self.sources], per_unit, math.nan)

    @property
    def scattering_width(self) -> Floats:
        """The scattering cross-section, a length, with the shape (source,). It is NaN except for a `PlaneWave`."""
        # See methods.md (9.7).
        widths = np.full(len(self.sources), math.nan)
        if planes := self._plane_waves:
            far = self._far(self._outgoing[planes], _ALL_DIGITS)[1]
            widths[planes] = 4 / self.omega * (np.abs(far / self._amplitudes[planes, None]) ** 2).sum(axis=1)
        return widths

    def _on_gate(self, quadrature: Quadrature) -> Complexes:
        """The f₋₁, f₀ and f₁ of the total field. Shape (m, source, point)."""
        places, _, rods = quadrature
        return self._closed_forms(places, rods, 1) + self._local(self._outgoing, places, rods, _ALL_DIGITS)

    def _absorbed(self, outgoing: Complexes) -> Floats:
        lost, dual = self._lost(outgoing)
        return np.asarray(4 / self.omega * (lost.conj() * dual).real.sum(axis=1))

    def _lost(self, outgoing: Complexes) -> tuple[Complexes, Complexes]:
        in_circles = loss_amplitudes(self.array._rods, self.omega, outgoing)
        if not self._shapes:
            return in_circles, in_circles
        order = self._shapes.exciting.shape[2] // 2
        middle = slice(outgoing.shape[2] // 2 - order, outgoing.shape[2] // 2 + order + 1)
        lost, dual = self._shapes.loss_amplitudes(outgoing[..., middle] @ real_basis(order).conj().T)
        return np.hstack([in_circles, lost]), np.hstack([in_circles, dual])

    @cached_property
    def _far_with_tails(self) -> tuple[complex, Complexes]:
        outgoing = self._outgoing
        if any(self._tails):
            outgoing = to_order(outgoing, order := outgoing.shape[2] // 2 + _TAIL_ORDERS)
            for source, tails in enumerate(self._tails):
                for tail in tails:
                    outgoing[source, tail.rod] += tail.coefficients(self.omega, order)
        return self._far(outgoing, _ALL_DIGITS)

    def _balance(self, reach: int = 0) -> PowerBalance:
        """`reach` is the least order to which the radiated waves are given."""
        middle, waves = self._far_with_tails
        waves = to_order(waves[:, None], reach := max(reach, waves.shape[1] // 2))[:, 0]
        own = own_waves(self.sources, self.omega, middle, reach)
        bare = np.array([bare_power(source, self.omega) for source in self.sources], complex)
        rest = bare - (np.abs(own) ** 2).sum(axis=1)
        for source, tails in enumerate(self._tails):
            # The work that a monopole does against a tail of a lossy rod is absorbed in that rod.
            lines = [line for line in lines_of(self.sources[source]) if not line.order]
            places, amplitudes = line_sources(lines), np.array([line.amplitude for line in lines])
            for tail in (tail for tail in tails if tail.scatterer.material.lossy):
                rest[source] += np.vdot(amplitudes, tail.local(self.omega, places)[1]).real
        return PowerBalance(waves + own, *self._lost(self._outgoing), rest, bare)

    @property
    def _amplitudes(self) -> Complexes:
        return np.array([source.amplitude for source in self.sources])

    @property
    def _outgoing(self) -> Complexes:
        """The coefficients of the rods alone, without vacant sites."""
        rods = self.array._rods
        return self.coefficients if len(rods) == self.coefficients.shape[1] else self.coefficients[:, rods.places]

    @property
    def _plane_waves(self) -> list[int]:
        return [place for place, source in enumerate(self.sources) if isinstance(source, PlaneWave)]

    @property
    def _digits(self) -> float:
        """The digits that a sum keeps: one more than the solve has, and more if a resonance makes terms large."""
        largest = max(1.0, float((np.abs(self.coefficients).max(axis=(1, 2)) / np.abs(self._amplitudes)).max()))
        error = np.fmin(self.tolerance, self.accuracy.error_estimate) / largest
        return max(1 - math.log10(self.tolerance), min(1 - math.log10(error or self.tolerance), _ALL_DIGITS))

    def _with_field(self, points: Floats) -> tuple[Flags, Integers]:
        """Which points have a field; and for each of those, the rod that gives its field alone, or −1.

        That is a penetrable circle in which it lies, or another shape close to its position.
        """
        rods = self.array._rods
        rod_of = np.full(self.coefficients.shape[1] + 1, -1)
        rod_of[rods.places] = np.arange(len(rods))
        rod = rod_of[self.array._inclusions.locate(points)]
        has_field = np.append(rods.hold_field, True)[rod]
        return has_field, self._without_series(as_complex(points[has_field]), rod[has_field])

    def _without_series(self, places: Complexes, inside: Integers) -> Integers:
        rods = self.array._rods
        return (
            np.where(np.append(rods.shaped, True)[inside], deep_rods(rods, places), inside) if self._shapes else inside
        )

    def _in_circles(self, rods: Integers) -> Flags:
        return np.asarray(~np.append(self.array._rods.shaped, True)[rods])

    def _with_flux_factors(self, local: Complexes, places: Complexes) -> Complexes:
        """Multiply the gradient by a, at the places that lie in a penetrable shape other than a circle."""
        rods = self.array._rods
        if len(local) > 1 and self._shapes and (rods.shaped & rods.hold_field).any():
            factors = np.ones(self.coefficients.shape[1] + 1, complex)
            own = np.array([each.material.flux_factor for each in rods.scatterers])[rods.scatterer]
            factors[rods.places] = np.where(rods.shaped, own, 1)
            local[::2] *= factors[self.array._inclusions.locate(np.column_stack([places.real, places.imag]))]
        return local

    def _quadrature(self, gate: ArrayLike) -> Quadrature:
        corners = check_gate("gate", gate, self.sources, self.array.cell.lattice.constant)
        places, normals, rods = gate_quadrature(corners, self.omega, self.array._rods, line_sources(self.sources))
        return Quadrature(places, normals, self._without_series(places, rods))

    def _incident(self, places: Complexes, reach: int) -> Complexes:
        """The f_m of Σ f_m J_m e^{imθ} about each place, for |m| ≤ `reach`. Shape (m, source, place)."""
        each = {source: expansion(source, self.omega, places, reach) for source in set(self.sources)}
        return np.array([each[source] for source in self.sources]).transpose(2, 0, 1)

    def _closed_forms(self, places: Complexes, rods: Integers, reach: int) -> Complexes:
        """The same for the incident waves and their tails, which are 0 in `rods`, plus what shapes add."""
        local = self._incident(places, reach)
        for source, tails in enumerate(self._tails):
            for tail in tails:
                local[:, source] += tail.local(self.omega, places)[1 - reach : 2 + reach]
        local[..., rods >= 0] = 0
        return self._with_flux_factors(local + self._shapes.local(places, reach), places) if self._shapes else local

    def _waves(self, outgoing: Complexes, places: Complexes, rods: Integers, digits: float) -> Complexes:
        """The sum of outgoing waves; or within a circle, its interior field. Shape (column, place)."""
        field, inside = np.zeros((len(outgoing), len(places)), dtype=complex), self._in_circles(rods)
        field[:, rods < 0] = self._sum(outgoing, places[rods < 0], digits)
        field[:, inside] = inner_field(self.array._rods, self.omega, outgoing, rods[inside], places[inside])
        return field

    def _local(self, outgoing: Complexes, places: Complexes, rods: Integers, digits: float) -> Complexes:
        """f₋₁, f₀ and f₁ of `_waves`. By Graf's theorem f_m is their sum with every order lowered by m."""
        local, inside = np.zeros((3, len(outgoing), len(places)), dtype=complex), self._in_circles(rods)
        padded = np.pad(outgoing, ((0, 0), (0, 0), (1, 1)))
        shifted = np.concatenate([np.roll(padded, -m, axis=2) for m in (-1, 0, 1)])
        local[..., rods < 0] = self._sum(shifted, places[rods < 0], digits).reshape(3, len(outgoing), -1)
        if inside.any():
            local[..., inside] = inner_local(self.array._rods, self.omega, outgoing, rods[inside], places[inside])
        return self._with_flux_factors(local, places)

    def _sum(self, outgoing: Complexes, places: Complexes, digits: float) -> Complexes:
        if not outgoing.size:
            return np.zeros((len(outgoing), len(places)), dtype=complex)
        runs = (outgoing[at : at + _COLUMNS_AT_ONCE] for at in range(0, len(outgoing), _COLUMNS_AT_ONCE))
        return np.concatenate([sum_quickly(self._radiators(run), places, digits).T for run in runs])

    def _far(self, coefficients: Complexes, digits: float) -> tuple[complex, Complexes]:
        """The array's middle, and the coefficients of one expansion about it."""
        if not coefficients.size:
            return 0j, np.zeros((len(coefficients), 1), dtype=complex)
        whole = as_one(self._radiators(coefficients), digits)
        return complex(whole.centres[0]), np.asarray(whole.coefficients[0])

    def _radiators(self, coefficients: Complexes) -> Radiators:
        by_centre = np.ascontiguousarray(coefficients.transpose(1, 0, 2))
        return Radiators(self.omega, self.array._rods.centres, self.array._rods.radii, by_centre)


def side_by_side(solutions: Mapping[_Key, Scattering]) -> Iterator[tuple[list[_Key], Scattering]]:
    """Join the layouts that one sum can serve into one result, which has the sources of each layout in turn."""
    alike: dict[Hashable, list[_Key]] = defaultdict(list)
    for key, solution in solutions.items():
        alike[id(solution) if solution._shapes else _likeness(solution.array)].append(key)
    return ((keys, _joined([solutions[key] for key in keys])) for keys in alike.values())


def _likeness(array: Array) -> Hashable:
    """A key that is equal for arrays with rods in the same places, which differ only in lossless impenetrable rods."""
    rods = array._rods
    telling = [material if material.holds_field or material.lossy else None for material, _ in rods.scatterers]
    inner = (tuple(telling), rods.scatterer.tobytes()) if any(telling) else None
    return len(array._inclusions.radii), rods.places.tobytes(), rods.centres.tobytes(), rods.radii.tobytes(), inner


def _joined(solutions: Sequence[Scattering]) -> Scattering:
    order = max(solution.accuracy.order for solution in solutions)
    return replace(
        solutions[0],
        sources=sum((solution.sources for solution in solutions), ()),
        coefficients=np.concatenate([to_order(solution.coefficients, order) for solution in solutions]),
        residual=np.concatenate([solution.residual for solution in solutions]),
        accuracy=min((solution.accuracy for solution in solutions), key=lambda accuracy: accuracy.error_estimate),
        _tails=sum((solution._tails for solution in solutions), ()),
    )
