"""What a job is likely to need, worked out from its spec without solving anything."""

from dataclasses import dataclass, replace

import psutil

from valleysweep.solver import InputError

from ._designs import DesignWording
from ._job import SpecSource, load_job
from ._limits import Limits
from ._plan.plan import Plan
from ._running.cluster_state import WORKER_BYTES
from ._units import in_bytes

# Invalid designs are counted exactly among up to so many points of a sweep, and from a sample of that size beyond.
# Shapes have the smaller number, since their outlines take some milliseconds to measure.
_POINTS_CHECKED, _POINTS_OF_SHAPES = 2000, 250


@dataclass(frozen=True)
class Estimate:
    """The expected size and cost of a job, as returned by `estimate`.

    Times are for a recent x86-64 core, and leave out the few seconds that a cluster takes to start.

    Attributes
    ----------
    kind
        The kind of job, such as "gaps".
    designs
        The number of designs, including invalid ones.
    invalid_designs
        The number that cannot be built, as when inclusions overlap.
    tasks
        The number of tasks into which the job is divided.
    core_seconds
        The total computing time, in seconds.
    workers
        The number of workers that `seconds` assumes.
    seconds
        The elapsed time on that many workers, in seconds.
    memory_bytes
        The peak memory of each worker, in bytes.
    storage_bytes
        The size of the results before compression, in bytes.
    notes
        The warnings, followed by a line for each of up to ten blocks of `crystal` that have invalid designs.
    warnings
        Where the spec may not say what was meant. Each starts with the name of its field.
    invalid_is_sampled
        Whether `invalid_designs` is estimated from a sample instead of counted exactly.
    """

    kind: str
    designs: int
    invalid_designs: int
    tasks: int
    core_seconds: float
    workers: int
    seconds: float
    memory_bytes: int
    storage_bytes: int
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    invalid_is_sampled: bool = False


def estimate(spec: SpecSource, *, workers: int = 1, limits: Limits | None = None) -> Estimate:
    """Check a spec, and estimate the time, memory and storage that it needs, without solving it.

    Parameters
    ----------
    spec
        A mapping, the path of a JSON, YAML or TOML file, or the bytes of such a file.
    workers
        The number of workers for which the elapsed time is estimated, by default 1.
    limits
        Upper bounds on the size of the job, by default `Limits()`.

    Returns
    -------
    Estimate
        Its `warnings` include one if a task needs more memory than this machine has.

    Raises
    ------
    SpecError
        If the spec is wrong or exceeds a limit.

    Examples
    --------
    >>> from valleysweep.sweeps import estimate
    >>> crystal = {"family": "hexagonal", "mask": "all", "radius": [0.03, 0.04]}
    >>> found = estimate({"kind": "gaps", "crystal": crystal})
    >>> found.designs, found.invalid_designs
    (128, 0)
    """
    plan = Plan(load_job(spec, limits))
    plan.check_fits()
    found = estimate_plan(plan, workers)
    if found.memory_bytes <= (here := psutil.virtual_memory().total):
        return found
    needs = f"needs about {in_bytes(found.memory_bytes)} of memory in one worker, and this machine has {in_bytes(here)}"
    warning = f"{plan.job.kind.size_field}: {needs}, so the job can run only on a cluster with larger workers"
    return replace(found, notes=(warning, *found.notes), warnings=(warning, *found.warnings))


def estimate_plan(plan: Plan, workers: int) -> Estimate:
    job, workers = plan.job, int(workers)
    invalid, notes, is_sampled = 0.0, [], False
    for block in job.designs.blocks:
        most = _POINTS_OF_SHAPES if block.crystal.shape_keys else _POINTS_CHECKED
        sample = block.sample(max(1, most // len(job.designs.blocks)))
        errors = [cell for cell in sample if isinstance(cell, InputError)]
        count = (block.stop - block.start) * len(errors) / len(sample)
        invalid += count
        if errors:
            is_sampled |= len(sample) < block.distinct
            about = "about " if len(sample) < block.distinct else ""
            cause = DesignWording(job.designs, block.start).write(errors[0].cause)
            notes.append(f"{block.field}: {about}{count:,.0f} invalid, such as where {cause}")
    preparing = max((job.spec.costs(cell).preparation_seconds for cell in job.designs.typical_cells), default=0.0)
    return Estimate(
        kind=job.spec.kind,
        designs=len(job.designs),
        invalid_designs=round(invalid),
        tasks=len(plan),
        core_seconds=preparing + plan.core_seconds,
        workers=workers,
        seconds=preparing + plan.core_seconds / max(1, min(workers, len(plan))),
        memory_bytes=int(WORKER_BYTES + plan.memory_bytes),
        storage_bytes=job.stored_bytes,
        notes=(*job.warnings, *notes[:10]),
        warnings=job.warnings,
        invalid_is_sampled=is_sampled,
    )
