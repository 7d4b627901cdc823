"""The observables of an array, and how much a change in its multipole coefficients would change them."""

from dataclasses import dataclass, replace
from typing import Protocol
from weakref import WeakKeyDictionary

import numpy as np
from scipy.spatial import KDTree

from ..._types import Complexes, Floats, as_complex
from ..fields.gates import flux
from ..fields.near_shapes import ShapeWaves
from ..fields.radiation import bare_power, own_waves
from ..fields.scattering import Scattering
from ..geometry.array import Array
from ..sources import PlaneWave, only_emits
from ..waves import to_order

# The error of a picture is measured at the first number of points, chosen among the second number. Half of them are the
# closest to the inclusions, and half lie anywhere.
_JUDGED, _SAMPLES = 500, 3000
# Where no picture is given, a small array is sampled at fewer: so many for each inclusion, and so many more.
_SAMPLES_PER_ROD, _FEWEST_SAMPLES = 4, 300

# Closer to a centre than this many radii, a picture may be less exact. If most of it is that close, the
# further half counts.
_OPEN_RADII = 3.0

# An estimate needs one digit. The rest are for places where the field is far weaker than at its sources.
_DIGITS = 3.0

# The plastic number's inverse powers: multiples of these fill a square evenly, and never line up with a grid.
_EVEN_STEPS = np.array([0.7548776662466927, 0.5698402909980532])

# The points do not depend on the frequency, so a spectrum chooses them once for each array.
_default_pixels: WeakKeyDictionary[Array, Floats] = WeakKeyDictionary()


class Observable(Protocol):
    def relative_change(self, solved: Scattering, change: Complexes, shapes: ShapeWaves | None) -> float:
        """How far a change in the rods' coefficients would move what is measured, with these waves on any shapes."""


@dataclass(frozen=True, eq=False)
class FieldObservables:
    """With none of these, a picture of the whole array is assumed. Cross-sections and emissions always count."""

    probes: Floats | None = None
    gates: tuple[Floats, ...] = ()
    picture: Floats | None = None
    far_field: bool = False

    def _pixels(self, array: Array) -> Floats:
        """The points of a picture at which the field must be accurate. They lie well outside every inclusion."""
        if self.picture is not None and len(self.picture):
            chosen = np.unique((spread(_SAMPLES)[:, 0] * len(self.picture)).astype(np.int64))
            return _in_the_open(array, self.picture[chosen])
        if self.picture is None and self.probes is None and not self.gates and not self.far_field:
            if array not in _default_pixels:
                _default_pixels[array] = _all_over(array)
            return _default_pixels[array]
        return np.empty((0, 2))

    def relative_change(self, solved: Scattering, change: Complexes, shapes: ShapeWaves | None) -> float:
        """The greatest relative change in any of these observables."""
        both = np.concatenate([to_order(solved._outgoing, change.shape[2] // 2), change])
        after, pixels = replace(solved, _shapes=shapes) if shapes else solved, self._pixels(solved.array)
        moves = [
            _of_radiation(solved, after, both, self.far_field),
            _of_fields(solved, after, both, self.probes, pixels),
        ]
        return float(np.max([*moves, *(_of_power(solved, after, both, gate) for gate in self.gates)]))


def spread(count: int) -> Floats:
    """Points that fill the unit square evenly."""
    return np.asarray((0.5 + np.arange(count)[:, None] * _EVEN_STEPS) % 1)


def _all_over(array: Array) -> Floats:
    count = min(_FEWEST_SAMPLES + _SAMPLES_PER_ROD * len(array._rods), _SAMPLES)
    cells = array.origins[np.linspace(0, len(array.steps), count, endpoint=False).astype(np.int64)]
    about = array.cell.middle + (2 * spread(count) - 1) @ array.cell.lattice.reduced.vectors
    return _in_the_open(array, cells + about, _JUDGED * count // _SAMPLES)


def _in_the_open(array: Array, points: Floats, judged: int = _JUDGED) -> Floats:
    points, rods = points[~array.covers(points)], array._rods
    if not len(points):
        return points
    tree = KDTree(rods.centres[:, None].view(float), balanced_tree=False)
    distances, nearest = tree.query(points, np.arange(min(4, len(rods))) + 1)
    in_radii = (distances / rods.radii[nearest]).min(axis=1)
    by_distance = np.argsort(in_radii)
    opened = by_distance[in_radii[by_distance] >= min(_OPEN_RADII, np.median(in_radii))]
    closest, others = opened[: judged // 2], opened[judged // 2 :]
    return np.asarray(points[np.concatenate([closest, others[:: 1 + 2 * len(others) // judged]])])


def _greatest_share(moves: np.ndarray, *scales: np.ndarray) -> float:
    """The greatest change, relative to the largest of the scales. A point on a line source has none, and is skipped."""
    scale = np.abs(scales).max(axis=0)
    valid = np.isfinite(scale) & (scale > 0)
    return float((np.abs(moves)[valid] / scale[valid]).max(initial=0))


def _of_fields(solved: Scattering, after: Scattering, both: Complexes, probes: Floats | None, pixels: Floats) -> float:
    places = as_complex(pixels)
    rods = solved._without_series(places, np.full(len(pixels), -1))
    if probes is not None:
        lit, probed_rods = solved._with_field(probes)
        places, rods = np.concatenate([as_complex(probes[lit]), places]), np.concatenate([probed_rods, rods])
    if not len(places):
        return 0.0
    scattered, change = np.split(solved._waves(both, places, rods, _DIGITS), 2)
    total = (closed := solved._closed_forms(places, rods, 0)[0]) + scattered
    if after is not solved:
        with np.errstate(invalid="ignore"):  # On a line source neither is finite.
            change += after._closed_forms(places, rods, 0)[0] - closed
    return _greatest_share(change, solved._incident(places, 0)[0], total, total + change)


def _of_power(solved: Scattering, changed: Scattering, both: Complexes, gate: Floats) -> float:
    places, normals, rods = solved._quadrature(gate)
    scattered, change = np.split(solved._local(both, places, rods, _DIGITS), 2, axis=1)
    total = (closed := solved._closed_forms(places, rods, 1)) + scattered
    if changed is not solved:
        change += changed._closed_forms(places, rods, 1) - closed
    before, after = flux(total, normals), flux(total + change, normals)
    incident = np.abs(solved._incident(places, 0)[0]) ** 2 @ np.abs(normals)
    return _greatest_share(after - before, incident, before, after)


def _of_radiation(solved: Scattering, changed: Scattering, both: Complexes, far_field: bool) -> float:
    """Of the cross-sections, the emissions and perhaps the far fields. Powers are in units of 4/Ω."""
    counted = [
        at for at, each in enumerate(solved.sources) if far_field or isinstance(each, PlaneWave) or only_emits(each)
    ]
    if not counted:
        return 0.0
    sources, (outgoing, change) = [solved.sources[at] for at in counted], np.split(both, 2)
    middle, waves = solved._far(np.concatenate([outgoing[counted], change[counted]]), _DIGITS)
    far, far_change = np.split(waves, 2)
    far = far + own_waves(sources, solved.omega, middle, far.shape[1] // 2)
    scattered = np.array([(np.abs(each) ** 2).sum(axis=1) for each in (far, far + far_change)])
    lost = solved.omega / 4 * np.array([solved._absorbed(outgoing), changed._absorbed(outgoing + change)])[:, counted]
    planes = np.array([isinstance(source, PlaneWave) for source in sources])
    bare, given = np.array([bare_power(source, solved.omega) for source in sources]), scattered + lost
    moves = [
        _greatest_share(after - before, before, after) for before, after in (scattered[:, planes], lost[:, planes])
    ]
    moves.append(_greatest_share(given[1] - given[0], bare, *given))
    if far_field:
        moves.append(_greatest_share(np.linalg.norm(far_change, axis=1), *np.sqrt([np.nan_to_num(bare), *scattered])))
    return max(moves)
