"""The command that writes a design's geometry, from a folder or from a service."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .._addresses import DEFAULT_URL
from .exits import WRONG, fail, reported
from .local import Limit
from .remote import Url, connected, is_folder


def export(
    source: Annotated[
        str, typer.Argument(metavar="ID|DIR", help="A job's id, or a folder of results.", show_default=False)
    ],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file to write: .csv, .dxf, .gds or .svg.")],
    design: Annotated[int | None, typer.Option(help="Its number; by default the first that is done.")] = None,
    layout: Annotated[int | None, typer.Option(help="A layout of a job's finite array, from 0.")] = None,
    realisation: Annotated[int | None, typer.Option(help="A realisation of the array's disorder, from 0.")] = None,
    block: Annotated[str | None, typer.Option(metavar="MxN", help="Write M by N cells instead of one.")] = None,
    part: Annotated[str | None, typer.Option(help="For a job with a partner: interface, crystal or partner.")] = None,
    side: Annotated[int | None, typer.Option(help="0 puts the crystal above the interface, and 1 the partner.")] = None,
    length_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="m, cm, mm, um or nm. Lengths with no unit are taken to be in it."),
    ] = None,
    scale: Annotated[float, typer.Option(help="Multiplies every length.")] = 1.0,
    outline: Annotated[bool, typer.Option(help="Add the cell's outline and lattice, or an array's frame.")] = True,
    format: Annotated[str | None, typer.Option(help="csv, dxf, gds or svg; by default FILE's suffix.")] = None,
    url: Url = DEFAULT_URL,
    limit: Limit = None,
) -> None:
    """Write a design's cell or array for manufacture, with a layer for each letter."""
    from valleysweep.sweeps._inner import GeometryQuery, format_of, validated

    from . import display

    if out.is_dir():
        fail(f"out: {out} is a folder; name a file", WRONG)
    with reported():
        given: dict[str, Any] = {"design": design, "layout": layout, "realisation": realisation, "block": block}
        given |= {"format": format_of(out, format), "length_unit": length_unit, "scale": scale, "outline": outline}
        query = validated(GeometryQuery, given | {"part": part, "side": side})
        if is_folder(source):
            from valleysweep.sweeps import open_results
            from valleysweep.sweeps._inner import Results, exported

            from .._settings import read_limits

            found = exported(Results(open_results(source)), query, read_limits(limit or ()))
        else:
            with connected(url) as client:
                found = client._exported(source, query)
        saved = found.save(out)
    display.show_warnings(found.warnings)
    typer.echo(f"{found.description}\nSaved: {saved}")
