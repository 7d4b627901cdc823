"""The routes that serve slices of results, as data, tables and pictures. They follow from the kinds' views."""

import json
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Query, Response

from valleysweep.sweeps._inner import (
    AnyCase,
    DesignsQuery,
    Endpoint,
    GeometryQuery,
    Results,
    Section,
    describe_design,
    endpoints,
    exported,
    figure_as,
    figure_names,
    list_designs,
    read_results,
)

from .common import Jobs
from .._jobs.refusals import NotFound
from .._schemas import DESCRIPTION_HEADER, WARNINGS_HEADER
from .streaming import CheckedStream

PARTIAL_HEADER = "Valleysweep-Partial"

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "dxf": "image/vnd.dxf",
    "png": "image/png",
    "svg": "image/svg+xml",
}
# Of a format that is not listed.
_BYTES = "application/octet-stream"
# In bytes, of a line in a header. A proxy may take no more than 4 kB of headers.
_LONGEST_LINE = 1000


class FigureQuery(Section):
    format: Annotated[Literal["png", "svg"], AnyCase] = "png"
    titles: bool = True
    """Whether the figure has its titles. A paper's caption may take their place."""


def _results(id: str, manager: Jobs) -> Results:
    return read_results(manager.group(id))


Stored = Annotated[Results, Depends(_results)]


def make_router() -> APIRouter:
    router = APIRouter(prefix="/jobs/{id}", tags=["results"])
    for endpoint in endpoints():
        about: dict[str, Any] = {"name": endpoint.name, "description": endpoint.description}
        router.get(f"/{endpoint.path}", **about, **_replies_in(endpoint.formats))(_handler(endpoint))
    router.get("/designs")(designs)
    router.get("/designs/{design}")(describe)
    router.get("/geometry", **_replies_in(get_args(GeometryQuery.model_fields["format"].annotation)))(geometry)
    router.get("/figures")(list_figures)
    router.get("/figures/{name}", **_replies_in(("png", "svg")))(figure)
    return router


def _handler(endpoint: Endpoint) -> Callable[..., Response]:
    def serve(id: str, results: Stored, manager: Jobs, query: Any) -> Response:
        content, format = endpoint.answer(results, query)
        stem = f"{id}-{endpoint.path.replace('/', '-')}"
        if isinstance(content, bytes):
            return _reply(results, content, format, stem)
        return CheckedStream(manager, id, content, _headers(results, format, stem), _MEDIA_TYPES.get(format, _BYTES))

    # FastAPI reads the parameters from this annotation.
    serve.__annotations__["query"] = Annotated[endpoint.query, Query()]
    return serve


def _replies_in(formats: Iterable[str]) -> dict[str, Any]:
    content: dict[str, Any] = {_MEDIA_TYPES.get(format, _BYTES): {} for format in formats}
    described = {"description": "In the format asked for", "content": content}
    return {"response_class": Response, "responses": {200: described}}


def designs(results: Stored, query: Annotated[DesignsQuery, Query()]) -> dict[str, Any]:
    """A page of designs, each with its label, status and reason."""
    return list_designs(results, query)


def describe(design: int, results: Stored) -> dict[str, Any]:
    """One design: its status and reason, its cell, its opposite mask, and a `crystal` block for a job of its own."""
    return describe_design(results, design)


def geometry(id: str, results: Stored, manager: Jobs, query: Annotated[GeometryQuery, Query()]) -> Response:
    """The inclusions of a design's cell or array, for manufacture, with a layer for each letter."""
    found = exported(results, query, manager.limits)
    reply = _reply(results, found.content, query.format, f"{id}-geometry")
    reply.headers[DESCRIPTION_HEADER] = json.dumps(_short(found.description))
    reply.headers[WARNINGS_HEADER] = json.dumps([_short(warning) for warning in found.warnings])
    return reply


def _short(line: str) -> str:
    while len(json.dumps(line)) > _LONGEST_LINE:
        line = line[: len(line) * 9 // 10] + "…"
    return line


def list_figures(results: Stored) -> list[str]:
    """The names of the figures that `valleysweep run` would save."""
    return figure_names(results)


def figure(id: str, name: str, results: Stored, query: Annotated[FigureQuery, Query()]) -> Response:
    """One of the figures that `valleysweep run` would save."""
    if name not in figure_names(results):
        raise NotFound("name", f"this job's figures are {', '.join(figure_names(results))}")
    return _reply(results, figure_as(results, name, query.format, query.titles), query.format, f"{id}-{name}")


def _reply(results: Results, content: bytes, format: str, stem: str) -> Response:
    return Response(content, headers=_headers(results, format, stem), media_type=_MEDIA_TYPES.get(format, _BYTES))


def _headers(results: Results, format: str, stem: str) -> dict[str, str]:
    headers = {PARTIAL_HEADER: str(results.partial).lower()}
    if format != "json":
        place = "inline" if format in ("png", "svg") else "attachment"
        headers["Content-Disposition"] = f'{place}; filename="{stem}.{format}"'
    return headers
