"""The command that starts the service."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from .exits import reported
from .local import Limit, Scheduler, SchedulerFile, Workers


def serve(
    port: Annotated[
        int,
        typer.Option(envvar="VALLEYSWEEP_PORT", min=0, max=65535, help="The port to listen on; 0 chooses a free one."),
    ] = 8000,
    store: Annotated[
        str, typer.Option(envvar="VALLEYSWEEP_STORE", help="A folder for results, or s3://bucket/prefix.")
    ] = "valleysweep-store",
    records: Annotated[
        Path | None,
        typer.Option(
            envvar="VALLEYSWEEP_RECORDS",
            help="The SQLite file of job records; by default in the store, or for S3 in the current folder.",
        ),
    ] = None,
    host: Annotated[str, typer.Option(envvar="VALLEYSWEEP_HOST", help="The address to listen on.")] = "127.0.0.1",
    token: Annotated[
        str | None,
        typer.Option(
            envvar="VALLEYSWEEP_TOKEN", help="Require this bearer token. Use the variable to hide it from ps."
        ),
    ] = None,
    allow_no_token: Annotated[
        bool,
        typer.Option(
            "--allow-no-token", envvar="VALLEYSWEEP_ALLOW_NO_TOKEN", help="Let other machines connect with no token."
        ),
    ] = False,
    allowed_host: Annotated[
        list[str] | None,
        typer.Option(envvar="VALLEYSWEEP_ALLOWED_HOST", help="Another host name by which users reach the service."),
    ] = None,
    root_path: Annotated[
        str,
        typer.Option(
            envvar="VALLEYSWEEP_ROOT_PATH", metavar="PATH", help="The prefix under which a proxy shows the service."
        ),
    ] = "",
    workers: Workers = None,
    scheduler: Scheduler = None,
    scheduler_file: SchedulerFile = None,
    limit: Limit = None,
) -> None:
    """Start the service."""
    with reported("Stopped. Unfinished jobs go on at the next start.", 0):
        from .._serve import serve
        from .._settings import Settings, read_limits, read_root_path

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
            root_path=read_root_path(root_path),
            workers=workers,
            scheduler=scheduler,
            scheduler_file=scheduler_file,
            limits=read_limits(limit or ()),
        )
        serve(settings, port)
