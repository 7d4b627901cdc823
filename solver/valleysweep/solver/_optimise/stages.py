"""The two stages of an optimisation, which a job runs as separate tasks."""

from collections.abc import Iterable

from .._errors import SolverError
from .._types import Floats
from .conclusion import Conclusion, StartResult, conclude
from .problem import DesignProblem
from .runs import Run, run_roughly
from .starts import starting_point


class Optimiser(DesignProblem):
    """Call `run_start` for each start, anywhere and in any order, and then `conclude` with their results."""

    def run_start(self, number: int) -> Run | None:
        """Optimise roughly from one start. Return None if the solver could not confirm the bands on the way."""
        try:
            return run_roughly(self, *starting_point(self, number))
        except SolverError:
            return None

    def conclude(self, ends: Iterable[tuple[Floats, int, float, float]]) -> Conclusion:
        """Refine the best of the starts, each given as the `box`, `gap`, `objective` and `miss` of its run's `end`."""
        return conclude(self, [StartResult(*end) for end in ends])
