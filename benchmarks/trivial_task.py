"""A task that returns made-up numbers at once, so that only the runner, the scheduler and the disk are timed.

Every number is random, so the results compress less well than real ones, and the runner has more bytes to handle.
"""

from dataclasses import replace

import numpy as np

from valleysweep.solver import Accuracy
from valleysweep.sweeps._plan.outcome import Outcome
from valleysweep.sweeps._running.worker import _job_of
from valleysweep.sweeps._work.kind import Solved


def solve_task(version: str, spec: str, designs: np.ndarray, part: int) -> list[Outcome]:
    layout, rng, values = _job_of(spec).kind.layout(), np.random.default_rng(), {}
    for name, variable in layout.stored.items():
        shape = [len(designs), *(layout.chunks.get(dim, layout.sizes[dim]) for dim in variable.dims)]
        if variable.dtype is complex:
            values[name] = rng.random([*shape, 2]).view(complex)[..., 0]
        else:
            values[name] = np.full(shape, "open") if variable.dtype is str else rng.random(shape).astype(variable.dtype)
    done = Outcome.of(part, dict.fromkeys(designs.tolist(), Solved({}, Accuracy(2, 1e-6))))
    return [replace(done, values=values)]
