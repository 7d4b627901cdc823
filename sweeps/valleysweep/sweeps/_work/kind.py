"""What a kind of job must say: its spec, its arrays, and how its work divides and is done."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from valleysweep.solver import Accuracy, Cell, Diagnostic, InputError, Materials, SolverError
from valleysweep.solver._inner import Cost

from .._designs import Designs, DesignWording
from .._errors import Problem, refusal
from .._limits import Limits
from .._spec.base import Spec

# Long enough to hide Dask's 2 ms a task and the store's writes; short enough to share a cluster and to stop promptly.
TASK_SECONDS = 1.0

_DESIGNS_TRIED = 256

SpecType = TypeVar("SpecType", bound=Spec)
Earlier = Mapping[int, Mapping[str, np.ndarray]]
"""By design: some of the variables that its other parts have stored."""


@dataclass(frozen=True)
class Variable:
    """A stored array. Its leading dimension, `design`, is left out of `dims`.

    One whose name ends in `_reason` may hold diagnostics, which are stored as words in the units of the spec.
    """

    dims: tuple[str, ...]
    description: str
    dtype: type = float
    """float, complex, int or str. What is missing is NaN, −1 or empty."""
    apart: tuple[str, ...] = ()
    """The dimensions along which each entry is a chunk of its own, as each picture of a field is."""
    optional: bool = False
    """Whether designs may be reused from results of an earlier version that lack it. It is then missing in them."""


@dataclass(frozen=True)
class Layout:
    """The arrays of a job, beside those that every job has."""

    sizes: Mapping[str, int]
    variables: Mapping[str, Variable]
    coordinates: Mapping[str, tuple[tuple[str, ...], ArrayLike]] = field(default_factory=dict)
    """The coordinates that do not depend on the design, each with its dimensions."""
    chunks: Mapping[str, int] = field(default_factory=dict)
    """The length of a part, along each dimension that parts divide."""
    growing: str | tuple[str, ...] = ()
    """A dimension, or several of one length, as long as the results turn out to need. `sizes` has a guess."""

    @property
    def growing_dims(self) -> tuple[str, ...]:
        return (self.growing,) if isinstance(self.growing, str) else self.growing

    @property
    def stored(self) -> dict[str, Variable]:
        """A variable is left out if the job lacks one of its dimensions."""
        return {name: variable for name, variable in self.variables.items() if self.sizes.keys() >= set(variable.dims)}


@dataclass(frozen=True)
class Solved:
    """The results of one part of the work on one design."""

    values: Mapping[str, ArrayLike]
    accuracy: Accuracy
    failure: str = ""
    """Why the design has failed, when some of its values are still worth keeping."""
    clearance: float | None = None
    """The clearance of the cell, if it was found by optimisation."""


Result = Solved | SolverError | InputError
"""What comes of one design. A `SolverError` makes it failed, and an `InputError` invalid."""


@dataclass(frozen=True)
class Runs:
    """The `count` places along one dimension, divided into runs of one `length`. The last run may be shorter."""

    dim: str
    count: int
    length: int

    def __len__(self) -> int:
        return math.ceil(self.count / self.length)

    def region(self, run: int) -> dict[str, slice]:
        return {self.dim: slice(run * self.length, min((run + 1) * self.length, self.count))}


def even_length(count: int, longest: int) -> int:
    """The length that divides `count` places into the fewest runs of at most `longest`, as evenly as it can."""
    return math.ceil(count / math.ceil(count / longest))


class Kind(ABC, Generic[SpecType]):
    """One job's work. Each design's work has the same `parts`, such as runs of wavevectors, which are separate tasks.

    How it divides must follow from the spec alone, so that a job resumes on any cluster.
    """

    spec_type: ClassVar[type[Spec]]
    solves_classes: ClassVar[bool] = False
    """Whether masks that symmetry makes equal cost no more than one. They then stay in one task."""
    concludes_from: ClassVar[tuple[str, ...]] = ()
    """The variables that later parts need from earlier ones. By default, only the last part is a later one."""

    names_used: Collection[str] = ()
    """The parameters in the formulas of this kind's own keys."""

    def __init__(self, spec: SpecType, designs: Designs, limits: Limits) -> None:
        self.spec, self.designs, self.limits = spec, designs, limits
        self.prepare()

    def prepare(self) -> None:
        """Fill in defaults, and refuse what the schema cannot, with a `SpecError` or an `InputError`."""

    @property
    def size_field(self) -> str:
        """The key to blame when a task is too large."""
        return "crystal"

    def spec_warnings(self) -> Iterable[Problem]:
        """Warnings about keys of this kind that are valid, but probably not what was meant."""
        return ()

    def inputs(self, design: int, cell: Cell) -> Iterable[float | Materials]:
        """What differs by design and changes its results, besides its cell and its partners. Reuse compares these."""
        return ()

    def design_numbers(self, cells: Mapping[int, Cell]) -> Mapping[str, Mapping[int, int]]:
        """The variables that hold the number of another design, for the valid cells of a task."""
        return {}

    @cached_property
    def runs(self) -> Sequence[Runs]:
        """The dimensions along which a design's work is divided. Each combination of their runs is one part."""
        return ()

    @property
    def parts(self) -> int:
        return math.prod(map(len, self.runs))

    def region(self, part: int) -> dict[str, slice]:
        """Where a part's values go, along each dimension that parts divide."""
        numbers = zip(self.runs, np.unravel_index(part, [len(runs) for runs in self.runs]), strict=True)
        return {dim: places for runs, number in numbers for dim, places in runs.region(int(number)).items()}

    def stage(self, part: int) -> int:
        """A part waits until those of every earlier stage are stored. It never falls from one part to the next."""
        return int(bool(self.concludes_from) and part == self.parts - 1)

    def needs(self, part: int) -> tuple[str, ...]:
        """The stored variables that a part of a later stage is given."""
        return self.concludes_from

    def warnings_kept(self, warnings: list[Diagnostic]) -> list[Diagnostic]:
        """Choose which of the distinct warnings from a design's parts are stored in its reason."""
        return warnings

    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def cost(self, cell: Cell) -> Cost: ...

    @abstractmethod
    def solve(self, cells: Mapping[int, Cell], part: int) -> Sequence[Result]:
        """Solve valid cells of one block, by design number."""

    def conclude(self, cells: Mapping[int, Cell], part: int, earlier: Earlier) -> Sequence[Result]:
        """As `solve`, for a part of a later stage."""
        raise NotImplementedError


class SeparateKind(Kind[SpecType]):
    """A kind whose designs share no work."""

    def solve(self, cells: Mapping[int, Cell], part: int) -> list[Result]:
        results: list[Result] = []
        for design, cell in cells.items():
            try:
                results.append(self.solve_one(design, cell, part))
            except (SolverError, InputError) as error:
                results.append(error)
        return results

    @abstractmethod
    def solve_one(self, design: int, cell: Cell, part: int) -> Solved: ...

    def refuse_unless_some_pass(self, check: Callable[[int, Cell], object]) -> None:
        """`check` raises `InputError` for an invalid design. A job of many designs is left to find out as it runs."""
        if len(self.designs) > _DESIGNS_TRIED:
            return
        errors = []
        for design, cell in enumerate(self.designs.cells(range(len(self.designs)))):
            try:
                if isinstance(cell, Cell):
                    check(design, cell)
                    return
            except InputError as error:
                errors.append(refusal(error.field, DesignWording(self.designs, design).reworded(error.cause)))
        raise errors[0]


def axes_of(**values: ArrayLike) -> dict[str, tuple[tuple[str, ...], ArrayLike]]:
    """Coordinates that each have the name of their dimension."""
    return {dim: ((dim,), own) for dim, own in values.items()}


def counted_from_one(dim: str, size: int) -> dict[str, tuple[tuple[str, ...], ArrayLike]]:
    return axes_of(**{dim: np.arange(1, size + 1)})


XY = axes_of(xy=np.array(["x", "y"], dtype=object))
