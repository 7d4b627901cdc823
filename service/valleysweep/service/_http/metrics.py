"""What Prometheus scrapes: the jobs, the cluster, the store, the requests and this process."""

import time
from collections.abc import Iterator
from typing import get_args

import prometheus_client as prometheus
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.exposition import choose_encoder
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .._jobs.manager import Manager
from .._schemas import Status

# From a job's status to a large figure.
_BUCKETS_SECONDS = (0.005, 0.025, 0.1, 0.5, 2.5, 10.0)

router = APIRouter(tags=["service"])


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    """Jobs by status, tasks left, workers, the store and the requests, for Prometheus."""
    encode, media_type = choose_encoder(request.headers.get("accept", ""))
    return Response(encode(request.app.state.metrics), media_type=media_type)


def registry_for(manager: Manager) -> prometheus.CollectorRegistry:
    registry = prometheus.CollectorRegistry()
    registry.register(_State(manager))
    prometheus.ProcessCollector(registry=registry)
    return registry


class _State(Collector):
    """Read afresh at each scrape, so it is right after a restart too."""

    def __init__(self, manager: Manager) -> None:
        self._manager = manager

    def collect(self) -> Iterator[Metric]:
        records, state = self._manager.records, self._manager.cluster.state
        jobs = GaugeMetricFamily("valleysweep_jobs", "Jobs on record.", labels=["status"])
        counts = records.counts()
        for status in get_args(Status):
            jobs.add_metric([status], counts.get(status, 0))
        yield jobs
        for name, meaning, value in (
            ("tasks_left", "Tasks that queued and running jobs have yet to store.", records.tasks_left()),
            ("workers", "Workers that can take tasks.", len(state.workers)),
            ("worker_threads", "The threads of those workers.", state.threads),
            ("cluster_ok", "1 unless /health names a problem of the cluster.", not state.trouble),
            ("store_writable", "1 if results can be stored.", not self._manager.store_trouble),
        ):
            yield GaugeMetricFamily(f"valleysweep_{name}", meaning, value=float(value))


class Timing:
    """Times each request to the start of its reply, since a stream may last as long as a job."""

    def __init__(self, app: ASGIApp, registry: prometheus.CollectorRegistry) -> None:
        self._app = app
        self._seconds = prometheus.Histogram(
            "valleysweep_request_seconds",
            "The time until a reply begins.",
            ["method", "route", "status"],
            buckets=_BUCKETS_SECONDS,
            registry=registry,
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        began = time.perf_counter()

        async def send_timed(message: Message) -> None:
            if message["type"] == "http.response.start":
                # Labels come from the route, and never from what was asked: ids stay out, and the series stay few.
                route = scope.get("route")
                known = scope["method"] in (getattr(route, "methods", None) or ())
                labels = (scope["method"], scope["route"].path) if known else ("other", "other")
                self._seconds.labels(*labels, message["status"]).observe(time.perf_counter() - began)
            await send(message)

        await self._app(scope, receive, send_timed)
