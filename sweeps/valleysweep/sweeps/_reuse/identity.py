"""What makes a design the same one in two jobs: its cell and its partners, however their specs arrive at them."""

import functools
import math
from collections.abc import Hashable, Iterable

import numpy as np

from valleysweep.solver import Cell, InputError, Lattice, Materials, Robin, Shape

from .._designs import Partners
from .._job import CheckedJob
from .._spec.shapes import ANGLE, keys_of
from .._types import Floats

# The keys of a spec that give each design further cells.
PARTNER_KEYS = ("partner", "between")
# Numbers this close are one number, rounded. Two ranges reach a value by sums that differ by a few parts in 1e16.
ROUNDING = 1e-12


class Numbering:
    """Gives a whole number to each distinct thing, so that millions of designs fit in memory."""

    def __init__(self) -> None:
        self._steps: set[int] = set()
        self._things: dict[Hashable, int] = {}

    def of(self, thing: Hashable) -> int:
        return self._things.setdefault(thing, len(self._things))

    def near(self, value: float) -> int:
        """For a value of about 1 or less. Neighbouring bins are matched too, so rounding cannot split equal values."""
        step = round(value / ROUNDING)
        step = next((known for known in (step, step - 1, step + 1) if known in self._steps), step)
        self._steps.add(step)
        return step

    def like(self, value: float) -> Hashable:
        """For a value of any size."""
        if value == 0 or not math.isfinite(value):
            return str(abs(value))
        return value > 0, self.near(math.log(abs(value)))


class Identities:
    """The identities of one job's designs. They are equal to another job's only if the two share their `Numbering`."""

    def __init__(self, job: CheckedJob, numbering: Numbering) -> None:
        self._job, self._numbering = job, numbering
        given = [getattr(job.spec, key, None) for key in PARTNER_KEYS]
        listed = [each for value in given if value for each in (value if isinstance(value, list) else [value])]
        self._partners = [Partners(job.designs, each) for each in listed]
        # Consecutive designs mostly differ only in their masks, or else only in their sizes.
        self._geometry = functools.lru_cache(maxsize=64)(self._geometry_of)
        self._outline = functools.lru_cache(maxsize=256)(self._outline_of)
        self._sites = functools.lru_cache(maxsize=64)(self._sites_of)
        self._made_of = functools.lru_cache(maxsize=256)(self._materials_of)

    def of_cell(self, cell: Cell) -> Hashable:
        """A material that the mask does not use makes no difference."""
        materials = self._made_of(cell.materials, frozenset(cell.mask), cell.lattice.constant)
        return self._geometry(cell.lattice, cell.positions, cell.radii, cell.shapes), cell.mask, materials

    def of_surroundings(self, design: int, cell: Cell) -> Hashable:
        """All else that differs by design: its partners, their least clearance, and the kind's own inputs."""
        found = self._box_of(design) if self._job.spec.chooses_free else []
        for partners in self._partners:
            try:
                found.append(self.of_cell(partners.of(design, cell)))
            except InputError as error:  # A kind may solve a design that has no partner, and store this cause.
                found.append(error.cause)
        if self._partners and self._job.designs.block_of(design).crystal.min_clearance is not None:
            found.append(self._numbering.like(self._partners[0].min_clearance(design)))
        try:
            inputs = list(self._job.kind.inputs(design, cell))
        except InputError:  # An invalid design matches no other.
            return None
        for each in inputs:
            if isinstance(each, Materials):
                found.append(self._made_of(each, frozenset(each.letters), cell.lattice.constant))
            else:
                found.append(self._numbering.like(each))
        return self._numbering.of(tuple(found))

    def _box_of(self, design: int) -> list[Hashable]:
        """Every value, limits too, at the box's two far corners and at a point that no formula singles out."""
        block = self._job.designs.block_of(design)
        count = len(block.space.free)
        found: list[Hashable] = [
            block.crystal.family,
            *(shape.type for shape in block.crystal.shape_keys.values()),
            repr([getattr(self._job.spec, key, None) for key in PARTNER_KEYS]),
        ]
        for box in (np.zeros(count), np.ones(count), np.sqrt(np.arange(count) + math.pi) % 1):
            row = block.row(design, box)
            found += [(name, self._numbering.like(row[name])) for name in sorted(row)]
        return found

    def _geometry_of(
        self,
        lattice: Lattice,
        positions: tuple[tuple[float, float], ...],
        radii: Iterable[float],
        shapes: Iterable[Shape] | None,
    ) -> int:
        sizes = *map(self._numbering.like, radii), *map(self._outline, shapes or ())
        return self._numbering.of((self._sites(lattice, positions), *sizes))

    def _outline_of(self, shape: Shape) -> Hashable:
        """Its type, angle and proportions. Its size is told by its bounding radius."""
        keys = keys_of(shape)
        shape_type, turns = keys.pop("type"), keys.pop(ANGLE) / 360
        proportions = np.concatenate([np.ravel(lengths) for lengths in keys.values()]) / shape.bounding_radius
        return shape_type, *map(self._numbering.near, [turns, *proportions.tolist()])

    def _sites_of(self, lattice: Lattice, positions: tuple[tuple[float, float], ...]) -> int:
        points: Floats = np.vstack([lattice.vectors, positions]) / lattice.constant
        numbering = self._numbering
        return numbering.of((numbering.like(lattice.constant), *map(numbering.near, points.ravel().tolist())))

    def _materials_of(self, materials: Materials, letters: frozenset[str], length: float) -> int:
        found: list[Hashable] = [materials.wave]
        for letter, substance in [("host", materials.host), *materials.substances]:
            if substance is not None and (letter == "host" or letter in letters):
                found += [letter, type(substance).__name__]
                for value in map(complex, vars(substance).values()):
                    if isinstance(substance, Robin):  # A sweep of β may pass through a rounded 0.
                        found.append(self._numbering.near(math.asinh(value.real * length)))
                    else:
                        found.append(self._numbering.like(value.real))
                    found.append(self._numbering.like(value.imag))
        return self._numbering.of(tuple(found))
