"""The finite-element model of the wave that one shape scatters, in a disc round it: methods.md (13.1).

Lengths are in bounding radii, x = Ωη and λ = x². The model is reduced to a few hundred unknowns, which serve every x
up to its `top`. They are the real waves on the disc's rim, continued statically inwards, and then the modes of the disc
with its rim held at zero.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse
from scipy.sparse import linalg

from .._diagnostics import Diagnostic
from .._errors import SolverError
from .._geometry.shapes import Shape, edges_of
from .._interrupt import checkpoint
from .._materials.material import Material
from .._model import FURTHER_SHAPE_ORDERS, HIGHEST_SHAPE_ORDER
from .._types import Floats
from . import waves
from .corners import graded, layers_for
from .elements import Elements, Quadrature, gauss_rule, radon_rule
from .mesh import RIM, triangulate

MODEL_ORDER = HIGHEST_SHAPE_ORDER + FURTHER_SHAPE_ORDERS
"""The highest order of the waves that fall on a shape."""
RIM_ORDER = 24
"""The highest order on the rim. The waves beyond it change a response by about 1e-8."""

# The nodes on the rim must outnumber its waves, or those would not be independent.
_RIM_WAVES_PER_NODE = 0.8
# An element spans at most this many radians of the shortest wave, and never more than the second number of radii.
_PHASE_PER_ELEMENT, _LARGEST_ELEMENT = 2.33, 0.57
# The skin of a good conductor is resolved by elements no smaller than this.
_SMALLEST_SKIN = 0.043
# The corners' share of the error, by the degree of the elements. It is about a hundred times what they really leave.
_CORNER_ERRORS = {2: 3e-2, 3: 3e-3, 4: 3e-4, 5: 3e-5, 6: 3e-6, 7: 3e-7, 8: 3e-8}
# A corner radius below this changes a response less than the mesh does, and is meshed as a sharp corner.
_SHARP = 1e-4
# The disc is solved in full at these shares of its top, and the reduced model interpolates between them. They differ
# with the degree, so that comparing two degrees shows this error too. A metal needs more at low frequency.
_SAMPLED: dict[int, tuple[float, ...]] = {
    2: (0.7, 0.35),
    3: (0.75, 0.3, 0.55),
    4: (0.7, 0.35, 0.92),
    5: (0.75, 0.25, 0.5, 0.95),
}
_SAMPLED_FINELY, _FURTHER_IN_METAL = (0.8, 0.2, 0.4, 0.6, 0.97), (0.03, 0.12)
# High orders change slowly with x. Those this far beyond the top are solved only at x = 0 and at the first share.
_SLOW_ORDERS = 6
# Its modes are found up to this many times the top's λ. Those beyond the second number are never near a resonance.
_MODES_UP_TO, _FAR_MODES = 1.2, 2.0
# Combinations of the sampled fields with less than this share of their energy are left out.
_NEGLIGIBLE = 1e-11


def is_damped(material: Material) -> bool:
    """Whether the field inside decays about as fast as it oscillates, as in a metal."""
    return material.extinction > 0.3 * material.index


class Disc:
    """`form` is any shape at an angle of 0, and `degree` is that of the elements."""

    def __init__(self, form: Shape, material: Material, degree: int, top: float) -> None:
        self.material, self.top = material, top
        self.elements = elements = _elements(form, material, degree, top)
        a, b, beta = (complex(each) if material.lossy else each.real for each in material.coefficients)
        inside, self._coefficients = elements.mesh.inside, (a, b, beta)
        (stiffness, mass), self._surface = elements.matrices(~inside), elements.along(elements.mesh.outline, degree + 5)
        on_surface, self._surface_mass = _unknowns_on(self._surface[0])
        self._lifted = on_surface if beta else on_surface[:0]
        energy = stiffness + mass
        if inside.any():
            inner_stiffness, inner_mass = elements.matrices(inside)
            stiffness, mass = stiffness + a * inner_stiffness, mass + b * inner_mass
            energy += abs(a) * inner_stiffness + abs(b) * inner_mass
            self._volume = elements.over(inside, gauss_rule(degree + 1))
            self._lifted, self._inner_nodes = elements.nodes_of(inside)

        lam = top**2 * (chebyshev.chebpts1(math.ceil(6 + 1.8 * top)) + 1) / 2
        fit = np.linalg.inv(self._polynomials(lam, len(lam)))
        # Only these unknowns have any load.
        self._loaded = np.union1d(on_surface, mass[self._lifted].indices)
        on_lift = stiffness[self._loaded][:, self._lifted], mass[self._loaded][:, self._lifted]
        sources = zip(*(self._sources(x, *on_lift) for x in np.sqrt(lam).tolist()), strict=True)
        loads, self._own, self._lifts = (np.tensordot(fit, each, 1) for each in sources)
        fixed = on_surface if math.isinf(abs(beta)) else on_surface[:0]
        if beta and not len(fixed):
            stiffness, energy = stiffness + beta * self._surface_mass, energy + abs(beta) * self._surface_mass

        rim = elements.along(elements.mesh.rim, degree + 5)[0]
        on_rim, rim_mass = _unknowns_on(rim)
        self.rim_order = min(max(RIM_ORDER, math.ceil(RIM * top) + 12), int(_RIM_WAVES_PER_NODE * len(on_rim) / 2))
        turns = np.exp(1j * np.arange(self.rim_order + 1)[:, None] * np.angle(rim.points))
        moments = rim.values.T @ (waves.real_waves(turns) * rim.weights).T
        rim_waves = np.zeros(moments.shape)
        rim_waves[on_rim] = np.linalg.solve(rim_mass[on_rim][:, on_rim].toarray(), moments[on_rim])

        free = np.setdiff1d(np.arange(elements.size), np.concatenate([on_rim, fixed]))
        self.basis, levels = self._reduced_basis((stiffness, mass, energy), free, rim_waves, loads)
        """The reduced unknowns as columns of nodal values."""
        rim_count = rim_waves.shape[1]
        self.kept = self.basis.shape[1] if material.lossy else rim_count + int((levels < _FAR_MODES * top**2).sum())
        """The number of the first unknowns that may resonate. The others are eliminated."""
        self._far_levels = levels[self.kept - rim_count :]
        self._stiffness, self.mass = (self.basis.T @ (each @ self.basis[:, : self.kept]) for each in (stiffness, mass))
        self._loads = self.basis[self._loaded].T @ loads
        self.rim_waves: Floats = moments.T @ self.basis[:, : self.kept] / (2 * np.pi * RIM)
        """The coefficient of each real wave on the rim, for each unknown that is kept."""

    def _polynomials(self, lam: Floats, count: int) -> Floats:
        return np.asarray(chebyshev.chebvander(2 * lam / self.top**2 - 1, count - 1))

    def _sources(self, x: float, stiffness: Any, mass: Any) -> tuple[np.ndarray, np.ndarray, Floats]:
        """δ(ψ, v) for each regular wave ψ and each loaded unknown v; δ(ψ, ψ); and the lift.

        On a wall, and within the shape, the unknown is the total field: it is smoother there than the scattered one,
        and a large β then cancels nothing. The *lift* is what must be added to it at those nodes, which is about −ψ.
        If a constant field is not scattered, then what belongs to the wave of order 0 is divided by λ.
        """
        checkpoint()
        (surface, normals), (a, b, _), weak = self._surface, self._coefficients, self.material.keeps_constant
        on_outline = waves.regular(x, surface.points, MODEL_ORDER + 1)
        values = waves.real_waves(on_outline[:-1])
        flux = (a - 1) * waves.real_waves(waves.normal_derivatives(x, on_outline, normals)) * surface.weights
        flux[0] *= 1.0 if weak else x**2
        load, own = surface.values.T @ flux.T, flux @ values.T
        if self.material.holds_field:
            inner = waves.real_waves(waves.regular(x, self._volume.points, MODEL_ORDER))
            weighted = inner * ((a - b) * self._volume.weights)
            weighted[1:] *= x**2
            load, own = load + self._volume.values.T @ weighted.T, own + weighted @ inner.T
            lift = -waves.real_waves(waves.regular(x, self._inner_nodes, MODEL_ORDER)).T
            lift[:, 0] = (lift[:, 0] + 1) / x**2
        elif len(self._lifted):
            moments = (surface.values.T @ (values * surface.weights).T)[self._lifted]
            lift = -np.linalg.solve(self._surface_mass[self._lifted][:, self._lifted].toarray(), moments)
        else:
            lift = np.zeros((0, len(values)))
        first_row, own = own[0].copy(), (own + own.T) / 2
        load, pushed = load[self._loaded], stiffness @ lift - x**2 * (mass @ lift)
        added = (2 * load + pushed)[self._loaded.searchsorted(self._lifted)].T @ lift
        if weak:
            own[0] = own[:, 0] = first_row
            added[0, 0] *= x**2
        return load + pushed, own + (added + added.T) / 2, lift

    def _reduced_basis(
        self, matrices: tuple[Any, Any, Any], free: np.ndarray, rim_waves: Floats, loads: np.ndarray
    ) -> tuple[Floats, Floats]:
        """The basis, and the λ of its modes. A lossy shape has no real modes, and its basis is only orthonormal."""
        (stiffness, mass, energy), top, lossy = (each[free] for each in matrices), self.top, self.material.lossy
        inner_stiffness, inner_mass, energy = (each[:, free].tocsc() for each in (stiffness, mass, energy))
        pulls, inertia = stiffness @ rim_waves, mass @ rim_waves
        samples = []
        degree = self.elements.degree
        shares = _SAMPLED.get(degree) or np.multiply(_SAMPLED_FINELY, 1 - (degree - 6) / 20)
        for number, share in enumerate((0.0, *shares, *_FURTHER_IN_METAL * is_damped(self.material))):
            checkpoint()
            lam, some = (top * share) ** 2, slice(None if number < 2 else 2 * (math.ceil(top) + _SLOW_ORDERS) + 1)
            load = np.zeros((self.elements.size, loads.shape[2]), loads.dtype)
            load[self._loaded] = np.tensordot(self._polynomials(np.array([lam]), len(loads))[0], loads, 1)
            right = np.hstack([lam * inertia[:, some] - pulls[:, some], load[free, some]])
            solved = _factorised(inner_stiffness - lam * inner_mass, 0.01).solve(right)
            if not lam:
                static = solved[:, : rim_waves.shape[1]].real.copy()
            solved[:, : static[:, some].shape[1]] -= static[:, some]
            samples += [solved.real, solved.imag] if lossy else [solved]
        below = 0
        if not is_damped(self.material):
            modes = _modes_below(inner_stiffness.real, inner_mass.real, _MODES_UP_TO * top**2, self.material)
            samples.append(modes)
            below = modes.shape[1]

        fields = np.hstack(samples)
        fields = fields[:, fields.any(axis=0)]
        gram = fields.T @ (energy @ fields)
        norms = _symmetric_norms(gram.diagonal())
        strengths, axes = np.linalg.eigh(gram / np.outer(norms, norms))
        kept = strengths > _NEGLIGIBLE
        fields = fields @ (axes[:, kept] / np.sqrt(strengths[kept]) / norms[:, None])
        levels = np.empty(0)
        if not lossy:
            # The pencil is solved for 1/(λ + shift), since the mass of the fields at the corners is next to nothing.
            shift = _floor_of(self.material)
            weights = fields.T @ (inner_mass @ fields)
            whiten = np.linalg.inv(np.linalg.cholesky(fields.T @ (inner_stiffness @ fields) + shift * weights))
            inverses, axes = np.linalg.eigh(whiten @ weights @ whiten.T)
            fields, self._mode_masses = fields @ (whiten.T @ axes[:, ::-1]), np.maximum(inverses[::-1], 1e-300)
            levels = 1 / self._mode_masses - shift
            if (levels < top**2 * _MODES_UP_TO * 1.001).sum() < below:
                raise SolverError(Diagnostic("modes_missed", "the resonances of a shape could not all be found"))
        basis = np.zeros((len(rim_waves), rim_waves.shape[1] + fields.shape[1]))
        basis[:, : rim_waves.shape[1]], basis[free] = rim_waves, np.hstack([static, fields])
        return basis, levels

    def _system(self, x: Floats) -> tuple[np.ndarray, np.ndarray, Floats]:
        """The form on the kept unknowns and then the regular waves; its coupling to the far modes; and their own."""
        lam, kept = x[:, None, None] ** 2, self.kept
        polynomials = self._polynomials(x**2, len(self._loads))
        loads, own = np.tensordot(polynomials, self._loads, 1), np.tensordot(polynomials, self._own, 1)
        if self.material.keeps_constant:  # The wave of order 0 is J₀/x.
            loads[:, :, 0] *= x[:, None]
            own[:, 0, 1:] *= x[:, None]
            own[:, 1:, 0] *= x[:, None]
        rows = np.concatenate([self._stiffness - lam * self.mass, loads], axis=2)
        form = np.concatenate([rows[:, :kept], np.concatenate([loads[:, :kept].swapaxes(1, 2), own], axis=2)], axis=1)
        far = self._far_levels - lam[:, 0]
        return form, rows[:, kept:], far * self._mode_masses[-far.shape[1] :] if far.size else far

    def form(self, x: Floats, rim_slopes: Floats) -> np.ndarray:
        """The symmetric form on the kept unknowns and then the regular waves, at each x.

        `rim_slopes` (x, m) is the r(∂φ/∂r)/φ of each order of the scattered wave on the rim.
        """
        form, coupling, far = self._system(x)
        form = form.astype(np.result_type(form, rim_slopes), copy=False)
        form -= coupling.swapaxes(1, 2) @ (coupling / far[..., None])
        form[:, : self.kept, : self.kept] -= self.on_rim(rim_slopes)
        return form

    def on_rim(self, slopes: Floats) -> Floats:
        """∮ v ∂w/∂r on the kept unknowns, for these slopes of each order."""
        by_wave = slopes[..., (np.arange(len(self.rim_waves)) + 1) // 2, None]
        return np.asarray(2 * np.pi * self.rim_waves.T @ (by_wave * self.rim_waves))

    def completed(self, x: float, kept: np.ndarray, regular: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All reduced unknowns, and the lift, from columns of kept unknowns and regular waves."""
        _, coupling, far = self._system(np.array([x]))
        unknowns = np.vstack([kept, -(coupling[0] @ np.vstack([kept, regular])) / far[0, :, None]])
        lift = np.tensordot(self._polynomials(np.array([x**2]), len(self._lifts))[0], self._lifts, 1)
        lift[:, 0] *= x if self.material.keeps_constant else 1.0
        return unknowns, real_times(lift, regular)

    def nodal(self, unknowns: np.ndarray, lift: np.ndarray, nodes: Any = slice(None)) -> np.ndarray:
        """The scattered wave at some nodes, from the two parts that `completed` returns."""
        lifted = np.zeros((self.elements.size, lift.shape[1]), complex)
        lifted[self._lifted] = lift
        return np.asarray(real_times(self.basis[nodes], unknowns) + lifted[nodes])

    def wall_integral(self, unknowns: np.ndarray) -> np.ndarray:
        """∮ φ* φ′ along a wall, for each pair of columns."""
        on_wall = self.basis[self._lifted] @ unknowns
        return np.asarray(on_wall.conj().T @ (self._surface_mass[self._lifted][:, self._lifted] @ on_wall))

    @cached_property
    def quadrature(self) -> tuple[Quadrature, np.ndarray]:
        """A quadrature over the whole disc, less any hole, and whether each of its points is inside the outline."""
        inside, rule = self.elements.mesh.inside, radon_rule()
        return self.elements.over(np.ones(len(inside), bool), rule), np.repeat(inside, len(rule[1]))


def real_times(real: Floats, matrix: np.ndarray) -> np.ndarray:
    """Half the work of a complex product."""
    return np.asarray((real @ np.ascontiguousarray(matrix, complex).view(float)).view(complex))


def _elements(form: Shape, material: Material, degree: int, top: float) -> Elements:
    if 0 < getattr(form, "corner_radius", 0) < _SHARP * form.bounding_radius:
        form = form._with(corner_radius=0.0)
    edges = [edge.times(1 / form.bounding_radius) for edge in edges_of(form)]
    a, _, beta = material.coefficients
    outer = surface = min(_LARGEST_ELEMENT, _PHASE_PER_ELEMENT / top)
    inner, contrast = None, min(1.0, abs(a - 1) / abs(a + 1))
    if material.holds_field:
        surface = min(outer, _PHASE_PER_ELEMENT / (top * math.hypot(material.index, material.extinction)))
        # A large a magnifies the error with which the elements follow the regular waves inside.
        surface = max(surface / min(max(abs(a), 1), 20) ** (1 / 8), _SMALLEST_SKIN)
        inner = max(surface, outer / 3) if is_damped(material) else surface
    elif beta.real < 0:  # The wall carries a surface wave of wavenumber −β.
        surface = max(min(outer, _PHASE_PER_ELEMENT / -beta.real / 2), _SMALLEST_SKIN)
    layers = layers_for(edges, contrast, material.holds_field, _CORNER_ERRORS[degree])
    return Elements(graded(triangulate(edges, outer, surface, inner), layers), degree)


def _unknowns_on(quadrature: Quadrature) -> tuple[np.ndarray, Any]:
    """The unknowns on a curve, and ∮uv along it."""
    values = quadrature.values
    return np.unique(values.indices), (values.T @ sparse.diags_array(quadrature.weights) @ values).tocsr()


def _factorised(matrix: Any, pivoting: float) -> Any:
    options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": pivoting, "options": {"SymmetricMode": True}}
    return linalg.splu(matrix.tocsc(), **options)


def _floor_of(material: Material) -> float:
    """Minus a λ below every mode. A negative β binds a mode at −β²/sin²(ω/2) in a wedge of angle ω, here of 10°."""
    return 1 + 130 * min(material.coefficients[2].real, 0) ** 2


def _modes_below(stiffness: Any, mass: Any, lam: float, material: Material) -> Floats:
    """The modes below λ. Their number is known beforehand, from the signs of the pivots."""
    count = int((_factorised(stiffness - lam * mass, 0.0).U.diagonal() < 0).sum())
    if not count:
        return np.empty((stiffness.shape[0], 0))
    floor, start = _floor_of(material), np.random.default_rng(0).normal(size=stiffness.shape[0])
    inverse = linalg.LinearOperator(stiffness.shape, _factorised(stiffness + floor * mass, 0.0).solve, dtype=float)
    # A few more are asked for, since Lanczos's method finds the second copy of a degenerate mode late.
    levels, modes = linalg.eigsh(stiffness, count + 2, mass, sigma=-floor, OPinv=inverse, v0=start, tol=1e-7)
    return np.asarray(modes[:, np.argsort(levels)[:count]])


def _symmetric_norms(energies: Floats) -> Floats:
    """The norms of the sampled fields, but no less than a thousandth of the median: weaker ones matter less."""
    return np.asarray(np.sqrt(np.maximum(energies, 1e-6 * np.median(energies))))
