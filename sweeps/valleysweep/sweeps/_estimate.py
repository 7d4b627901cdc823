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

# Invalid designs are counted exactly in up to this many shapes, and from a sample of this size beyond.
_SHAPES_CHECKED = 2000


@dataclass(frozen=True)
class Estimate:
    """Times are for a recent x86-64 core, and leave out the few seconds that a cluster takes to start."""

    kind: str
    designs: int
    invalid_designs: int
    tasks: int
    core_seconds: float
    workers: int
    seconds: float
    """On that many workers."""
    memory_bytes: int
    """For each worker."""
    storage_bytes: int
    """Before compression."""
    notes: tuple[str, ...]
    """The warnings, and then a line for each block that has invalid designs."""
    warnings: tuple[str, ...] = ()
    """Where the spec may not say what was meant."""
    invalid_is_sampled: bool = False
    """Whether `invalid_designs` is estimated from a sample, and not counted exactly."""


def estimate(spec: SpecSource, *, workers: int = 1, limits: Limits | None = None) -> Estimate:
    """Check a spec (data, the bytes of a document, or a file's path) and say what it would cost. Raises `SpecError`."""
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
        sample = block.sample(max(1, _SHAPES_CHECKED // len(job.designs.blocks)))
        errors = [cell for cell in sample if isinstance(cell, InputError)]
        count = (block.stop - block.start) * len(errors) / len(sample)
        invalid += count
        if errors:
            is_sampled |= len(sample) < block.distinct
            about = "about " if len(sample) < block.distinct else ""
            cause = DesignWording(job.designs, block.start).write(errors[0].cause)
            notes.append(f"{block.field}: {about}{count:,.0f} invalid, such as where {cause}")
    return Estimate(
        kind=job.spec.kind,
        designs=len(job.designs),
        invalid_designs=round(invalid),
        tasks=len(plan),
        core_seconds=plan.core_seconds,
        workers=workers,
        seconds=plan.core_seconds / max(1, min(workers, len(plan))),
        memory_bytes=int(WORKER_BYTES + plan.memory_bytes),
        storage_bytes=job.stored_bytes,
        notes=(*job.warnings, *notes[:10]),
        warnings=job.warnings,
        invalid_is_sampled=is_sampled,
    )
