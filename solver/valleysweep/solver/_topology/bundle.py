"""The periodic parts u of a group of bands, as vectors whose products are overlaps ∫ b u* u′ over the cell.

A ring of sources in each inclusion radiates the same field outside it, and has the Fourier series

    û(G) = Σ_jn c_jn e^{−iK·X_j} e^{in·arg K} [J_n(|K|ρ_j)/J_n(Ωρ_j)] / (K² − λ),    K = κ + G.

Inside the inclusions that series is known in closed form, and is subtracted by quadrature. In a penetrable circle, and
in the disc round any other shape, the true field is then added.
 The series is tapered in |K|, not cut in |G|, so that it has the symmetry of the cell and repeats
exactly from zone to zone.
"""

import math

import numpy as np
from scipy import special

from .._materials.bessel import bessel_by_series, reduced_bessel
from .._materials.impenetrable import Dirichlet
from .._modes.coefficients import Coefficients, coefficients_at
from .._modes.field import source_strengths
from .._modes.states import ModeFinder
from .._shapes.mesh import RIM
from .._types import Complexes, Floats, Integers
from .rings import RINGS, TAPER, RingSeries
from .shape_discs import ShapeDisc

# The middle of the taper, for six inclusions on a cell of unit area. Curvature is then good to about 1e-4.
_CUTOFF = 50.0

# The constant mode has no series of this form, so Γ is replaced by a point this near. Curvature vanishes there.
_BESIDE_GAMMA = 1e-3

_AT_ONCE = 64


class BandBundle:
    """Bands `first` to `stop` − 1, counted from 0, at wavevectors within `reach` of Γ, in the frame's units."""

    def __init__(self, finder: ModeFinder, first: int, stop: int, reach: float) -> None:
        self._finder, self._first, self._stop = finder, first, stop
        spectrum = finder.spectrum
        scatterers, centres = spectrum.batch.scatterers, finder.frame.positions
        self._penetrable = [j for j, each in enumerate(scatterers) if each.material.holds_field and not each.has_block]
        self._shapes = {j: ShapeDisc(scatterers[j], centres[j], spectrum.batch.degree) for j in spectrum.batch.forms}
        self._radii, self._m = spectrum.batch.radii[0], np.abs(np.arange(-spectrum.order, spectrum.order + 1))
        self._cutoff = max(_CUTOFF * math.sqrt(max(1.0, len(self._radii) / 6)), 4 * spectrum.top)
        if spectrum.top * self._radii.max() > 2:  # Near a resonance the series is large inside, and so is its tail.
            self._cutoff *= 2
        self._shifts = finder.frame.lattice.reciprocal.points_within((1 + TAPER) * self._cutoff + reach)
        self._basis = finder.frame.lattice.reciprocal.reduced.vectors
        self._shift_steps = np.round(self.steps_of(self._shifts)).astype(np.int64)
        self._place_of = {(i, j): place for place, (i, j) in enumerate(self._shift_steps.tolist())}
        self._moves: dict[tuple[int, tuple[int, int]], tuple[Integers, Complexes]] = {}
        self._rings = RingSeries(finder.frame, self._shifts, self._radii, spectrum.order, self._cutoff)
        # Gauss points on 0 < ρ < 0.75η and beyond, so that a ring may stand at either end of the second panel.
        swing = int(spectrum.top * spectrum.batch.optical_radii.max())
        panels = [(0, RINGS[1], 4 + swing), (RINGS[1], 1, 2 + (1 + swing // 2) * bool(len(self._penetrable)))]
        if self._shapes:  # Their true field is known out to the rim of their mesh, and has high orders.
            panels[1:] = (RINGS[1], 1, 4 + swing // 2), (1, RIM, 4)
        rules = [(low, high, *np.polynomial.legendre.leggauss(count)) for low, high, count in panels]
        self._rho = np.concatenate([low + (high - low) * (nodes + 1) / 2 for low, high, nodes, _ in rules])
        weights = self._rho * np.concatenate([(high - low) * weights / 2 for low, high, _, weights in rules])
        self._angles = np.linspace(0, 2 * np.pi, 2 * spectrum.order + 4, endpoint=False)
        self._roots = self._radii[:, None] * np.sqrt(weights * 2 * np.pi / len(self._angles))
        self._roots *= (self._rho < 1) | np.isin(np.arange(len(scatterers)), list(self._shapes))[:, None]
        circle = np.column_stack([np.cos(self._angles), np.sin(self._angles)])
        self._points = (
            finder.frame.positions[:, None, None] + (self._radii[:, None] * self._rho)[..., None, None] * circle
        )
        added = [*self._points[self._penetrable], *(disc.points for disc in self._shapes.values())]
        self._all_points = np.concatenate([points.reshape(-1, 2) for points in (self._points, *added)])
        subtracted = self._points.size // 2
        counts = [len(self._shifts), subtracted, len(self._all_points) - subtracted]
        self.signs = np.repeat([1.0, -1.0, 1.0], counts)
        """⟨u|u′⟩ = Σ signs · conj(vector) · vector′."""

    def bands(self, wavevectors: Floats, near: tuple[Floats, Floats] | None = None) -> Floats:
        """The Ω of the group and of the bands on either side of it. `near` is a guess and its likely error."""
        return self._finder.omega(self._off_gamma(wavevectors), max(self._first - 1, 0), self._stop + 1, near)

    def separation(self, bands: Floats) -> tuple[Floats, Floats]:
        """Given the result of `bands`, return the group's Ω and its distance from the nearest band outside it."""
        below = min(self._first, 1)
        return bands[:, below:-1], np.diff(bands)[:, [0, -1] if below else [-1]].min(axis=1)

    def vectors(self, wavevectors: Floats, omega: Floats) -> Complexes:
        """An orthonormal basis at each wavevector, given the group's Ω there. Shape (wavevector, band, entry)."""
        wavevectors = self._off_gamma(wavevectors)
        vectors = np.empty((*omega.shape, len(self.signs)), dtype=complex)
        for some in (slice(start, start + _AT_ONCE) for start in range(0, len(omega), _AT_ONCE)):
            vectors[some] = self._entries(wavevectors[some], omega[some])
        values, axes = np.linalg.eigh(self.overlaps(vectors, vectors))
        return np.asarray((axes / np.sqrt(np.abs(values))[:, None]).transpose(0, 2, 1) @ vectors)

    def moved(self, vectors: Complexes, sign: int, steps: tuple[int, int]) -> Complexes:
        """Map the basis at κ to the basis at sign·κ + G, where G has these coordinates in `steps_of`."""
        # Time reversal conjugates u, and G multiplies it by e^{−iG·r}.
        if (sign, steps) not in self._moves:
            wanted = (sign * (self._shift_steps + steps)).tolist()
            source = np.array([self._place_of.get((i, j), -1) for i, j in wanted])
            shift = np.array(steps) @ self._basis
            factors = np.concatenate([source >= 0, np.exp(-1j * self._all_points @ shift)])
            places = np.append(source, np.arange(len(source), len(self.signs)))
            self._moves[sign, steps] = places, factors.astype(vectors.dtype)
        places, factors = self._moves[sign, steps]
        return np.asarray((vectors if sign > 0 else vectors.conj())[:, places] * factors)

    def steps_of(self, wavevectors: Floats) -> Floats:
        """The coordinates of wavevectors in a basis of the reciprocal lattice."""
        return np.asarray(wavevectors @ np.linalg.inv(self._basis))

    def _off_gamma(self, wavevectors: Floats) -> Floats:
        if self._first or not self._finder.spectrum.batch.has_constant_mode[0]:
            return wavevectors
        folded = self._finder.frame.lattice.reciprocal.fold(wavevectors)
        return np.where(np.hypot(*folded.T)[:, None] < 1e-7, wavevectors + _BESIDE_GAMMA, wavevectors)

    def overlaps(self, left: Complexes, right: Complexes) -> Complexes:
        # See methods.md (7.3).
        return np.asarray((left.conj() * self.signs.astype(left.real.dtype)) @ right.swapaxes(-1, -2))

    def _entries(self, wavevectors: Floats, omega: Floats) -> Complexes:
        lam, states = omega**2, coefficients_at(self._finder.spectrum, wavevectors, omega)
        x = np.sqrt(lam)[..., None] * self._radii
        # A ring at which J_n(Ωρ) vanishes would resonate, so each channel takes the ring that is further from that.
        at_rings = [reduced_bessel(x * share, self._finder.spectrum.order + 1)[0][..., self._m] for share in RINGS]
        inner = np.abs(at_rings[0]) < 0.4 * np.abs(at_rings[1])
        series = self._series(wavevectors, states, lam, np.where(inner, *at_rings[::-1]), inner)
        scaled = states.scaled
        weights = np.exp(-1j * np.tensordot(wavevectors, self._points, (1, 3)))[:, None] * self._roots[..., None]
        discs = [self._inside(states, np.sqrt(lam), inner) * weights]
        discs += [self._true_inside(scaled, np.sqrt(lam), own) * weights[:, :, own] for own in self._penetrable]
        true = {own: np.empty((*lam.shape, len(disc.points)), complex) for own, disc in self._shapes.items()}
        for point, bands, own, state in states.shapes:
            true[own][point, bands] = self._shapes[own].entries(state, wavevectors[point])
        discs += true.values()
        return np.concatenate([series, *(values.reshape(*lam.shape, -1) for values in discs)], axis=-1)

    def _series(
        self, wavevectors: Floats, states: Coefficients, lam: Floats, at_ring: Floats, inner: np.ndarray
    ) -> Complexes:
        # See methods.md (7.1).
        strengths = states.coefficients / at_ring
        series = self._rings.series(wavevectors, lam, strengths, inner)
        for point, mode, wave, amplitude in states.border:
            # Beside a pole: the wave's own amplitude, and the slope in K² of what the ring adds to a point source.
            place = np.hypot(*(wavevectors[point] + self._shifts - wave).T).argmin()
            ring = self._radii[:, None] * np.where(inner[point, mode], *RINGS[::-1])
            middle = (wave @ wave + lam[point, mode]) / 2
            slope = -(ring**2) / (4 * (self._m + 1)) * special.hyp0f1(self._m + 2, -middle * ring**2 / 4)
            sources = source_strengths(self._finder.frame, wave, self._finder.spectrum.order)
            series[point, mode, place] = amplitude + (strengths[point, mode] * sources * slope).sum()
        return series

    def _inside(self, states: Coefficients, omega: Floats, inner: np.ndarray) -> Complexes:
        """w = Σ_n iⁿ c_n (t_D(Ω·max(ρ, ring)) − t_n) J_n(Ωρ) e^{inθ}, where t_D is a Dirichlet circle's response."""
        # See methods.md (7.2).
        spectrum, m, x = self._finder.spectrum, self._m, omega[..., None] * self._radii
        own = spectrum.batch.responses(spectrum.model, omega, spectrum.order)
        scale, ratio = own.scale[..., None, m], (own.numerator / own.denominator)[..., None, m]
        here = x[..., None] * self._rho
        bessel = bessel_by_series(here, spectrum.order)[..., m]
        responded = ratio[..., 0, :] * states.scaled
        for point, bands, inclusion, state in states.shapes:
            responded[point, bands, inclusion] = state.responded
        radial = np.zeros(bessel.shape)
        for share, chosen in zip(RINGS, (~inner, inner), strict=True):
            if chosen.any():
                sizes = x[..., None] * (np.maximum(self._rho, share) if share < 1 or self._shapes else 1.0)
                soft = Dirichlet().response("multipole", sizes, np.array(1.0), spectrum.order)
                term = (
                    (soft.numerator / soft.denominator)[..., m]
                    * (scale / soft.scale[..., m])
                    * (bessel / soft.scale[..., m])
                )
                radial += term * chosen[..., None, :]
        regular = bessel / np.where(scale > 0, scale, np.inf)
        return self._round_circles(radial * states.scaled[..., None, :] - regular * responded[..., None, :])

    def _true_inside(self, scaled: Complexes, omega: Floats, inclusion: int) -> Complexes:
        """√b times the field in a penetrable inclusion."""
        spectrum = self._finder.spectrum
        material, shape = spectrum.batch.scatterers[inclusion]
        radial = -material.inner_field(shape.bounding_radius, omega, spectrum.order, self._rho)[..., self._m] / 4
        return self._round_circles(math.sqrt(material.weight) * radial * scaled[:, :, inclusion, None])

    def _round_circles(self, radial: Complexes) -> Complexes:
        """Σ_n i^|n| radial_n(ρ) e^{inθ}, with last axes ρ and θ."""
        order = self._finder.spectrum.order
        turns = np.exp(1j * np.arange(-order, order + 1)[:, None] * self._angles)
        return np.asarray(radial @ (1j ** self._m[:, None] * turns))
