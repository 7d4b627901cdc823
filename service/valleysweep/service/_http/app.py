"""Puts the routes together, and completes their OpenAPI document."""

from typing import Any

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline
from pydantic.json_schema import models_json_schema

from valleysweep.sweeps._kinds import KINDS
from valleysweep.sweeps._version import VERSION

from .._jobs.manager import Manager
from .._schemas import ProblemDocument
from .._settings import Settings
from . import about, explorer, files, jobs, results
from .access import Access
from .problems import PROBLEMS, answer_with_problems

_DESCRIPTION = """Band gaps, valley topology and guided waves of 2D crystals of Dirichlet and Neumann inclusions.

Ω and the Cartesian wavevector κ are in radians per length, with no 2π taken out."""


def create_app(manager: Manager, settings: Settings) -> FastAPI:
    app: FastAPI = FastAPIOffline(
        title="valleysweep",
        version=VERSION,
        description=_DESCRIPTION,
        redoc_url=None,
        static_url="/static/docs",
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.manager, app.state.settings = manager, settings
    for module in (jobs, results, files, about, explorer):
        app.include_router(module.router, responses=PROBLEMS)
    answer_with_problems(app)
    app.add_middleware(Access, settings=settings)
    document = app.openapi()
    _add_schemas(document)
    if settings.token:
        document["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"token": []}]
    return app


def _add_schemas(document: dict[str, Any]) -> None:
    """Specs and problems bypass FastAPI's own parsing, so it does not know them. The app keeps this document."""
    specs = [kind.spec_type for kind in KINDS.values()]
    models = [(model, "validation") for model in (*specs, ProblemDocument)]
    references, schemas = models_json_schema(models, ref_template="#/components/schemas/{model}")  # type: ignore[arg-type]
    any_spec = {"oneOf": [references[model, "validation"] for model in specs]}
    document["components"]["schemas"] |= {**schemas["$defs"], "Spec": any_spec}
