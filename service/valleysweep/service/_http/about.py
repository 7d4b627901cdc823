"""The routes that describe the service."""

from typing import Any

from fastapi import APIRouter, Request

from valleysweep.sweeps._inner import VERSION, describe_families

from .common import Jobs
from .._schemas import ClusterHealth, Health, StoreHealth

router = APIRouter(tags=["service"])


@router.get("/families")
def families() -> list[dict[str, Any]]:
    """The families of crystals, with their default cells, parameters and named points."""
    return describe_families()


@router.get("/health", openapi_extra={"security": []})
def health(request: Request, manager: Jobs) -> Health:
    """The state of the cluster and the store. The HTTP status is 200 whenever the service is up: check `status`."""
    state, store = manager.cluster.state, manager.store_trouble
    return Health(
        status="degraded" if state.trouble or store else "ok",
        version=VERSION,
        token_required=bool(request.app.state.settings.token),
        cluster=ClusterHealth(
            workers=len(state.workers),
            threads=state.threads,
            other_versions=dict(state.mismatched),
            problem=state.trouble,
        ),
        store=StoreHealth(writable=not store, problem=store),
    )
