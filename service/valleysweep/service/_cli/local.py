"""The commands that work on this machine: run, check and serve."""

import logging
import os
from pathlib import Path
from typing import Annotated

import typer

from .exits import FAILED, WRONG, fail, reported

SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A job spec: JSON, YAML or TOML.", show_default=False)]
Workers = Annotated[
    int | None, typer.Option(envvar="VALLEYSWEEP_WORKERS", help="Local worker processes; one per core unless given.")
]
Scheduler = Annotated[
    str | None, typer.Option(envvar="VALLEYSWEEP_SCHEDULER", help="An existing Dask scheduler, as tcp://host:8786.")
]
Limit = Annotated[
    list[str] | None,
    typer.Option(
        envvar="VALLEYSWEEP_LIMIT",
        metavar="NAME=N",
        help="Change a limit, as designs=5e6. So does VALLEYSWEEP_MAX_DESIGNS.",
    ),
]


def run(
    spec: SpecFile,
    out: Annotated[str, typer.Option(envvar="VALLEYSWEEP_OUT", metavar="DIR", help="The folder of the Zarr group.")],
    workers: Workers = None,
    scheduler: Scheduler = None,
    figures: Annotated[bool, typer.Option(envvar="VALLEYSWEEP_FIGURES", help="Save figures beside DIR.")] = True,
    limit: Limit = None,
) -> None:
    """Run a job with no server. Run again, it finishes what is missing."""
    with reported("Interrupted. Run the same command again to finish what is missing."):
        from valleysweep.sweeps._job import load_job

        from .._settings import read_limits

        if "://" in out:
            fail("out: must be a local folder", WRONG)
        job, folder = load_job(spec, read_limits(limit or ())), Path(out).expanduser()

        from valleysweep.sweeps._run import run_job
        from valleysweep.sweeps._running.cluster import Cluster
        from valleysweep.sweeps._store.results import Results

        from . import display

        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        with display.progress_bar(f"{len(job.designs):,} design{'s' * (len(job.designs) > 1)}") as show:
            dataset = run_job(job, folder, Cluster(workers, scheduler), lambda p: show(p.done, p.total, p.note))
        results = Results(dataset)
        display.show_results(results)
        typer.echo(f"Results: {folder}")
        if results.failure:
            fail(results.failure, FAILED)
        if figures:
            from valleysweep.sweeps import save_figures

            typer.echo(f"Saved: {', '.join(map(str, save_figures(dataset, stem_beside(folder))))}")


def check(
    spec: SpecFile,
    workers: Workers = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print what POST /estimates gives.")] = False,
    limit: Limit = None,
) -> None:
    """Validate a spec, and estimate its designs, time, memory and storage."""
    with reported():
        from valleysweep.sweeps import estimate

        from .._settings import read_limits
        from . import display

        found = estimate(spec, workers=max(1, workers or os.cpu_count() or 1), limits=read_limits(limit or ()))
        display.show_estimate(found, as_json)


def serve(
    port: Annotated[int, typer.Option(envvar="VALLEYSWEEP_PORT", min=0, max=65535, help="0 takes a free one.")] = 8000,
    store: Annotated[
        str, typer.Option(envvar="VALLEYSWEEP_STORE", help="A folder for results, or s3://bucket/prefix.")
    ] = "valleysweep-store",
    records: Annotated[
        Path | None,
        typer.Option(
            envvar="VALLEYSWEEP_RECORDS",
            help="The SQLite file of job records: in the store's folder, or for S3 in this one.",
        ),
    ] = None,
    host: Annotated[str, typer.Option(envvar="VALLEYSWEEP_HOST", help="The address to listen on.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(envvar="VALLEYSWEEP_TOKEN", help="Require this bearer token. The variable keeps it out of ps."),
    ] = None,
    allow_no_token: Annotated[
        bool,
        typer.Option(
            "--allow-no-token", envvar="VALLEYSWEEP_ALLOW_NO_TOKEN", help="Listen beyond loopback with no token."
        ),
    ] = False,
    allowed_host: Annotated[
        list[str] | None,
        typer.Option(envvar="VALLEYSWEEP_ALLOWED_HOST", help="A further name by which users reach the service."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    limit: Limit = None,
) -> None:
    """Start the service."""
    with reported("Stopped. Unfinished jobs go on at the next start.", 0):
        from .._serve import serve
        from .._settings import Settings, read_limits

        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", level=logging.WARNING)
        logging.getLogger("valleysweep").setLevel(logging.INFO)
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        settings = Settings(
            store=store,
            records=records,
            host=host,
            token=token and token.strip(),
            allow_no_token=allow_no_token,
            allowed_hosts=[name for names in allowed_host or () for name in names.split(",") if name],
            workers=workers,
            scheduler=scheduler,
            limits=read_limits(limit or ()),
        )
        serve(settings, port)


def stem_beside(folder: Path) -> Path:
    """The figures of `demo.zarr` are `demo-gap-map.png` and so on."""
    named = folder.resolve() if folder.name in ("", "..") else folder
    return named.with_name(named.name.removesuffix(".zarr") or named.name)
