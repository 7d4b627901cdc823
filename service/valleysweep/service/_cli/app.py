"""Gathers the commands."""

from typing import Annotated

import typer

from . import export, local, remote, serving

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        from valleysweep.sweeps._inner import VERSION

        typer.echo(f"valleysweep {VERSION}")
        raise typer.Exit


@app.callback(epilog="Exit status: 0 done, 1 the job failed, 2 the spec or the call is wrong.")
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Band gaps, valley topology and guided waves of 2D photonic and phononic crystals."""


for _command in (local.run, local.check, serving.serve):
    app.command(rich_help_panel="On this machine")(_command)
for _other in (remote.submit, remote.status, remote.cancel, remote.resume, remote.download):
    app.command(rich_help_panel="With a service")(_other)
for _either in (remote.plot, export.export):
    app.command(rich_help_panel="From a folder or a service")(_either)
