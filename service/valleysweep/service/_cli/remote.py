"""The commands that talk to a service."""

import contextlib
import enum
import json
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .._addresses import DEFAULT_URL
from .exits import FAILED, WRONG, fail, reported
from .local import SpecFile, stem_beside

if TYPE_CHECKING:
    from .. import Client, Job

Id = Annotated[str, typer.Argument(metavar="ID", help="A job's id.", show_default=False)]
Url = Annotated[
    str, typer.Option(envvar="VALLEYSWEEP_URL", help="The service. Its token is read from VALLEYSWEEP_TOKEN.")
]
Wait = Annotated[bool, typer.Option("--wait", help="Show progress until the job ends; exit with 1 unless it succeeds.")]


class Format(enum.StrEnum):
    png = "png"
    svg = "svg"


@contextlib.contextmanager
def connected(url: str) -> Iterator["Client"]:
    from .._client import Client, ServiceError

    with reported("Interrupted. The job goes on in the service."):
        try:
            with Client(url) as client:
                yield client
        except ServiceError as error:
            fail(error, WRONG if error.status and error.status < 500 and error.status != 429 else FAILED)


def _follow(client: "Client", job: "Job") -> None:
    from . import display

    with display.progress_bar(f"job {job.id}") as show:
        job = client.wait(job, progress=lambda now: show(now.progress.done, now.progress.total, now.note))
    typer.echo(display.job_line(job), err=True)
    if job.status != "succeeded":
        raise typer.Exit(FAILED)


def submit(
    spec: SpecFile,
    url: Url = DEFAULT_URL,
    wait: Wait = False,
    key: Annotated[
        str | None, typer.Option(help="An idempotency key: the same spec and key give the same job.")
    ] = None,
    reuse: Annotated[str | None, typer.Option(metavar="ID", help="An earlier job, whose designs are copied.")] = None,
) -> None:
    """Send a job, and print its id."""
    try:
        content = spec.read_bytes()
    except OSError as error:
        fail(f"cannot read {spec}: {error.strerror}", WRONG)
    with connected(url) as client:
        from . import display

        with display.warnings_shown():
            job = client.submit(content, key=key, reuse=reuse)
        typer.echo(job.id)
        if wait:
            _follow(client, job)


def status(
    id: Annotated[str | None, typer.Argument(metavar="[ID]", help="A job's id.", show_default=False)] = None,
    url: Url = DEFAULT_URL,
    wait: Wait = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print each job as a line of JSON.")] = False,
) -> None:
    """Show one job, or the latest fifty. The exit status is 1 if that one job has failed or is damaged."""
    from . import display

    with connected(url) as client:
        if wait and id:
            _follow(client, client.job(id))
        jobs = [client.job(id)] if id else client.jobs()
    for job in jobs:
        # JSON's own escapes keep a name whole in any encoding.
        typer.echo(json.dumps(job.model_dump(mode="json"), separators=(",", ":")) if as_json else display.job_line(job))
    if not jobs:
        typer.echo("There are no jobs.", err=True)
    if id and (jobs[0].status == "failed" or jobs[0].damaged):
        raise typer.Exit(FAILED)


def cancel(id: Id, url: Url = DEFAULT_URL) -> None:
    """Stop a job, and keep what it has finished."""
    from . import display

    with connected(url) as client:
        typer.echo(display.job_line(client.cancel(id)))


def resume(
    id: Id,
    url: Url = DEFAULT_URL,
    wait: Wait = False,
    retry: Annotated[
        bool, typer.Option("--retry", help="Solve failed or damaged designs again, even if the job succeeded.")
    ] = False,
) -> None:
    """Solve the remaining designs of a cancelled or failed job."""
    from . import display

    with connected(url) as client:
        job = client.resume(id, retry=retry)
        typer.echo(display.job_line(job))
        if wait:
            _follow(client, job)


def download(
    id: Id,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="A new or empty folder; by default ID.zarr.")] = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Copy a job's results to a local folder."""
    with connected(url) as client:
        job = client.job(id)
        typer.echo(f"Results: {client.download(job, out or f'{job.id}.zarr')}")
    _say_if_partial(job)


def plot(
    target: Annotated[
        str, typer.Argument(metavar="ID|DIR", help="A job's id, or a folder of results.", show_default=False)
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="STEM", help="Figures are saved as STEM-gap-map.png and so on.")
    ] = None,
    format: Annotated[Format, typer.Option(case_sensitive=False)] = Format.png,
    titles: Annotated[bool, typer.Option(help="Leave the titles out for a paper, whose captions replace them.")] = True,
    url: Url = DEFAULT_URL,
) -> None:
    """Save a job's figures."""
    if out:
        with reported():
            out.parent.mkdir(parents=True, exist_ok=True)
    if is_folder(target):
        with reported():
            from valleysweep.sweeps import open_results, save_figures

            saved = save_figures(
                open_results(target),
                out or stem_beside(Path(target)),
                format="svg" if format == "svg" else "png",
                titles=titles,
            )
    else:
        with connected(url) as client:
            job, saved = client.job(target), []
            options = {} if titles else {"titles": "false"}  # An older service does not know the parameter.
            for name in json.loads(client.fetch(job, "figures")):
                saved.append(Path(f"{out or job.id}-{Path(name).name}.{format}"))
                saved[-1].write_bytes(client.fetch(job, f"figures/{name}", format=format.value, **options))
        _say_if_partial(job)
    typer.echo(f"Saved: {', '.join(map(str, saved))}")


def is_folder(target: str) -> bool:
    """Return whether the argument names a folder, rather than a job's id."""
    return Path(target).is_dir() or target.endswith(".zarr") or "/" in target


def _say_if_partial(job: "Job") -> None:
    if job.progress.done < job.progress.total:
        typer.echo(f"These results are partial: the job is {job.status}.", err=True)
