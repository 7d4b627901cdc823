"""What a task sends back: verdicts and numbers for one part of the work on some designs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from valleysweep.solver import InputError, SolverError

from .._designs import Designs, DesignWording
from .._diagnostics import as_json
from .._types import Flags, Integers
from .._work.kind import Solved


@dataclass(frozen=True, eq=False)
class Outcome:
    part: int
    designs: Integers
    """In ascending order."""
    verdicts: dict[str, np.ndarray]
    """`status`, `reason`, `diagnostics`, `order`, `error_estimate` and `clearance`, for each of `designs`."""
    solved: Integers
    """The designs that have values."""
    values: dict[str, np.ndarray]

    @classmethod
    def of(
        cls,
        part: int,
        results: Mapping[int, Solved | Exception],
        clearances: Sequence[float] = (),
        designs: Designs | None = None,
    ) -> "Outcome":
        """Given the job's `designs`, every message is written in the units of its design."""
        solved = {design: result for design, result in results.items() if isinstance(result, Solved)}
        names = next(iter(solved.values())).values if solved else {}

        def reworded(design: int, message: str) -> str:
            return DesignWording(designs, design).reworded(message) if message and designs else message

        # The masks of one invalid geometry share one error, whose message is then written only once.
        distinct = {id(result): (design, result) for design, result in results.items()}
        rows = {key: _verdict(result, partial(reworded, design)) for key, (design, result) in distinct.items()}
        status, reason, diagnostics, order, error = zip(*(rows[id(each)] for each in results.values()), strict=True)
        verdicts = {
            "order": np.array(order, float),
            "error_estimate": np.array(error, float),
            "clearance": np.array(clearances or [np.nan] * len(results), float),
            "reason": np.array(reason, object),
            "diagnostics": np.array(diagnostics, object),
            "status": np.array(status, object),
        }
        for row, result in enumerate(results.values()):
            if isinstance(result, Solved) and result.clearance is not None:
                verdicts["clearance"][row] = result.clearance
        values = {name: joined([np.asarray(each.values[name])[None] for each in solved.values()]) for name in names}
        values |= _reasons_as_stored(values, list(solved), reworded)
        return cls(part, np.array(list(results), np.int64), verdicts, np.array(list(solved), np.int64), values)

    def without(self, unwanted: Flags) -> "Outcome":
        """`unwanted` has a flag for each design of the job."""
        kept, solved = ~unwanted[self.designs], ~unwanted[self.solved]
        if kept.all():
            return self
        verdicts = {name: column[kept] for name, column in self.verdicts.items()}
        values = {name: rows[solved] for name, rows in self.values.items()} if solved.any() else {}
        return Outcome(self.part, self.designs[kept], verdicts, self.solved[solved], values)


def joined(arrays: Sequence[np.ndarray]) -> np.ndarray:
    """Join along the first axis. Those that are shorter along another are padded with NaN."""
    shapes = {array.shape[1:] for array in arrays}
    if len(shapes) > 1:
        full = np.max(list(shapes), axis=0)
        arrays = [np.pad(a, [(0, 0), *((0, n) for n in full - a.shape[1:])], constant_values=np.nan) for a in arrays]
    return np.concatenate(arrays)


def _verdict(result: Solved | Exception, reworded: Callable[[str], str]) -> tuple[str, str, str, float, float]:
    order, error = np.nan, np.nan
    if isinstance(result, Solved):
        status, reason = "failed" if result.failure else "done", result.failure or result.accuracy.warning
        order, error = result.accuracy.order, result.accuracy.error_estimate
    else:
        status = "invalid" if isinstance(result, InputError) else "failed"
        reason = result.cause if isinstance(result, InputError | SolverError) else str(result)
    reason = reworded(reason)
    return status, str(reason), as_json(reason), order, error


def _reasons_as_stored(
    values: Mapping[str, np.ndarray], designs: list[int], reworded: Callable[[int, str], str]
) -> dict[str, np.ndarray]:
    """Each variable `x_reason` in its final words, with its codes in `x_diagnostics` if the kind stores that too."""
    stored = {}
    for name in (name for name in values if name.endswith("_reason")):
        words, codes = values[name].astype(object), np.full(values[name].shape, "", object)
        for place in map(tuple, np.argwhere(words != "")):
            reason = reworded(designs[place[0]], words[place])
            words[place], codes[place] = str(reason), as_json(reason)
        stored[name] = words
        if (beside := name.removesuffix("reason") + "diagnostics") in values:
            stored[beside] = codes
    return stored
