"""The commands that work on this machine: run and check."""

import functools
import gc
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .exits import FAILED, WRONG, fail, reported

if TYPE_CHECKING:
    from valleysweep.sweeps import Progress

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A job spec: JSON, YAML or TOML.", show_default=False)]
Workers = Annotated[
    int | None, typer.Option(envvar="VALLEYSWEEP_WORKERS", help="Local worker processes; by default one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(envvar="VALLEYSWEEP_SCHEDULER", help="An existing Dask scheduler, as tcp://host:8786.")
]
SchedulerFile = Annotated[
    Path | None,
    typer.Option(
        envvar="VALLEYSWEEP_SCHEDULER_FILE",
        metavar="FILE",
        help="The file in which a Dask scheduler wrote its address.",
    ),
]
Limit = Annotated[
    list[str] | None,
    typer.Option(
        envvar="VALLEYSWEEP_LIMIT",
        metavar="NAME=N",
        help="Change a limit, such as designs=5e6. Variables such as VALLEYSWEEP_MAX_DESIGNS do the same.",
    ),
]


def run(
    spec: SpecFile,
    out: Annotated[str, typer.Option(envvar="VALLEYSWEEP_OUT", metavar="DIR", help="The folder for the results.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    retry: Annotated[
        bool, typer.Option("--retry", envvar="VALLEYSWEEP_RETRY", help="Solve failed or damaged designs in DIR again.")
    ] = False,
    reuse: Annotated[
        Path | None,
        typer.Option(envvar="VALLEYSWEEP_REUSE", metavar="DIR", help="Earlier results, whose designs are copied."),
    ] = None,
    figures: Annotated[bool, typer.Option(envvar="VALLEYSWEEP_FIGURES", help="Save figures beside DIR.")] = True,
    limit: Limit = None,
) -> None:
    """Run a job without a service. If it was interrupted, the same command finishes it."""
    with reported("Interrupted. Run the same command again to finish what is missing."):
        gc.disable()  # Until `_finish_loading`.
        from valleysweep.sweeps._inner import load_job

        from .._settings import read_limits

        if "://" in out:
            fail("out: must be a local folder", WRONG)
        job, folder = load_job(spec, read_limits(limit or ())), Path(out).expanduser()

        from valleysweep.sweeps._inner import run_job

        from . import display

        display.show_warnings(job.warnings)
        os.environ["DASK_LOGGING__DISTRIBUTED"] = "critical"  # Dask sets its logger's level when it is imported.
        with display.progress_bar(f"{len(job.designs):,} design{'s' * (len(job.designs) > 1)}") as show:

            def report(now: "Progress") -> None:
                show(now.done, now.total, now.note)
                _finish_loading(job.spec.kind)  # The workers are busy meanwhile.

            cluster: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file}
            source = reuse and reuse.expanduser()
            dataset = run_job(job, folder, report, **cluster, retry=retry, reuse=source, on_reuse=display.show_reuse)
        _finish_loading(job.spec.kind)

        from valleysweep.sweeps._inner import Results

        results = Results(dataset)
        display.show_results(results)
        typer.echo(f"Results: {folder}")
        if results.tally["failed"] and not retry:
            typer.echo("To try the failed designs again, add --retry.")
        if results.failure:
            fail(results.failure, FAILED)
        if figures:
            from valleysweep.sweeps import save_figures

            typer.echo(f"Saved: {', '.join(map(str, save_figures(dataset, stem_beside(folder))))}")


def check(
    spec: SpecFile,
    workers: Workers = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the estimate as JSON.")] = False,
    limit: Limit = None,
) -> None:
    """Validate a spec, and estimate its designs, time, memory and storage."""
    with reported():
        from dask.system import CPU_COUNT  # What `run` starts: it heeds CPU affinity and a container's quota.

        from valleysweep.sweeps import estimate

        from .._settings import read_limits
        from . import display

        found = estimate(spec, workers=max(1, workers or CPU_COUNT), limits=read_limits(limit or ()))
        display.show_estimate(found, as_json)


@functools.cache
def _finish_loading(kind: str) -> None:
    """Import the report, then exempt all modules from garbage collection, which would take a fifth of a short run."""
    from valleysweep.sweeps._inner import report_of

    report_of(kind)
    gc.freeze()
    gc.enable()


def stem_beside(folder: Path) -> Path:
    """The figures of `demo.zarr` are `demo-gap-map.png` and so on."""
    named = folder.resolve() if folder.name in ("", "..") else folder
    return named.with_name(named.name.removesuffix(".zarr") or named.name)
