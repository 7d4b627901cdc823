"""Puts the routes together, and completes their OpenAPI document."""

import threading
from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema
from starlette.middleware.gzip import DEFAULT_EXCLUDED_CONTENT_TYPES, GZipMiddleware

from valleysweep.sweeps._inner import VERSION, spec_types

from .._jobs.manager import Manager
from .._schemas import ProblemDocument
from .._settings import Settings
from . import about, editor, explorer, files, jobs, metrics, results
from .access import Access
from .prefix import Prefix
from .problems import PROBLEMS, answer_with_problems

_DESCRIPTION = """Band gaps, valley topology and guided waves of 2D photonic and phononic crystals.

Ω and the Cartesian wavevector κ are in radians per length, and are not divided by 2π."""

# A reply that fits in a packet or two gains nothing.
_LEAST_COMPRESSED_BYTES = 2048
# On tables of numbers, higher levels take several times as long to save a little more.
_COMPRESSION_LEVEL = 1
# Starlette leaves out event streams, byte ranges, archives and PNG. Zarr's chunks are compressed already too.
_NOT_COMPRESSED = (*DEFAULT_EXCLUDED_CONTENT_TYPES, "application/octet-stream")


def create_app(manager: Manager, settings: Settings, stopping: threading.Event) -> FastAPI:
    """Streams of events end once `stopping` is set."""
    app: FastAPI = FastAPIOffline(
        title="valleysweep",
        version=VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/static/docs",
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.manager, app.state.settings = manager, settings
    app.state.stopping, app.state.metrics = stopping, metrics.registry_for(manager)
    of_jobs = (jobs.router, editor.router, results.make_router(), files.router)
    for router in (*of_jobs, about.router, metrics.router, explorer.router):
        app.include_router(router, responses=PROBLEMS)
    answer_with_problems(app)
    # The middleware that is added last handles a request first.
    app.add_middleware(
        GZipMiddleware,
        minimum_size=_LEAST_COMPRESSED_BYTES,
        compresslevel=_COMPRESSION_LEVEL,
        exclude_content_types=_NOT_COMPRESSED,
    )
    app.add_middleware(Access, settings=settings)
    app.add_middleware(metrics.Timing, registry=app.state.metrics)
    app.add_middleware(Prefix, root_path=settings.root_path)
    document = app.openapi()
    _add_schemas(document)
    if settings.token:
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}]
    return app


def _add_schemas(document: dict[str, Any]) -> None:
    """Specs and problems bypass FastAPI's own parsing, so it does not know them. The app keeps this document."""
    specs = list(spec_types().values())
    models = [(model, "validation") for model in (*specs, ProblemDocument)]
    references, schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")  # type: ignore[arg-type]
    any_spec = {"oneOf": [references[model, "validation"] for model in specs]}
    document["components"]["schemas"] |= {**schemas["$defs"], "Spec": any_spec}
