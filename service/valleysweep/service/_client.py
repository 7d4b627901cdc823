"""Talks to a running service."""

import contextlib
import json
import os
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self
from urllib.parse import quote

import httpx

from valleysweep.sweeps import Limits, Problem, SpecError, StoreError
from valleysweep.sweeps._inner import plain_data, warn_of

from ._addresses import is_loopback
from ._schemas import DESCRIPTION_HEADER, WARNINGS_HEADER, Job, JobPage

if TYPE_CHECKING:
    import xarray as xr

    from valleysweep.sweeps._inner import Exported, GeometryQuery

DEFAULT_URL = "http://127.0.0.1:8000"

# A service that is restarted takes up its jobs again, so a wait outlasts a silence of this long.
_RESTART_SECONDS = 60.0
_FIRST_POLL_SECONDS, _SLOWEST_POLL_SECONDS = 0.02, 0.5
_SUBMIT_ATTEMPTS = 3


class ServiceError(RuntimeError):
    """The service refused a request, with an HTTP `status` and `problems`; or it gave no answer: `status` is None."""

    def __init__(self, status: int | None, problems: list[Problem]) -> None:
        super().__init__(status, problems)
        self.status, self.problems = status, tuple(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Client:
    """`url` and `token` default to VALLEYSWEEP_URL and VALLEYSWEEP_TOKEN. A job is given as a `Job`, or by its id."""

    def __init__(self, url: str | None = None, *, token: str | None = None, timeout: float = 120.0) -> None:
        url = url or os.environ.get("VALLEYSWEEP_URL") or DEFAULT_URL
        self.url = (url if "://" in url else f"http://{url}").rstrip("/")
        token = token or os.environ.get("VALLEYSWEEP_TOKEN")
        try:
            self._http = httpx.Client(
                base_url=self.url,
                headers={b"Authorization": f"Bearer {token}".encode()} if token else {},
                timeout=httpx.Timeout(timeout, connect=5.0),
                trust_env=not is_loopback(httpx.URL(self.url).host),  # A proxy cannot reach this machine's loopback.
            )
        except httpx.InvalidURL as error:
            raise ServiceError(400, [Problem("url", f"is not an address: {error}")]) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *raised: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def submit(
        self,
        spec: Mapping[str, Any] | bytes | str | os.PathLike[str],
        *,
        key: str | None = None,
        reuse: Job | str | None = None,
    ) -> Job:
        """Send a spec: data, the bytes of a document, or a file's path. With one `key`, it is one job however often.

        Designs that the job `reuse` holds, with the same settings, are copied and not solved.
        """
        query = {} if reuse is None else {"reuse": reuse.id if isinstance(reuse, Job) else reuse}
        job = self._submit(content=_document(spec), headers={"Idempotency-Key": key or uuid.uuid4().hex}, params=query)
        warn_of(job.warnings)
        return job

    def _submit(self, **request: Any) -> Job:
        for _ in range(_SUBMIT_ATTEMPTS - 1):
            with contextlib.suppress(httpx.TransportError):
                return Job(**_checked(self._http.post("/jobs", **request)).json())
        return Job(**self._request("POST", "/jobs", **request).json())

    def estimate(self, spec: Mapping[str, Any] | bytes | str | os.PathLike[str]) -> dict[str, Any]:
        """What a spec would cost on the service's cluster."""
        return dict(self._request("POST", "/estimates", content=_document(spec)).json())

    def job(self, job: Job | str) -> Job:
        """The job as it stands now."""
        return Job(**self._request("GET", _path(job)).json())

    def jobs(self, *, status: str | None = None, offset: int = 0, limit: int = 50) -> list[Job]:
        """A page of jobs, the newest first."""
        query = {"offset": offset, "limit": limit} | ({"status": status} if status else {})
        return JobPage(**self._request("GET", "/jobs", params=query).json()).jobs

    def wait(
        self, job: Job | str, *, progress: Callable[[Job], None] | None = None, timeout: float | None = None
    ) -> Job:
        """Return the job once it has succeeded, failed or been cancelled. `progress` is given it at each change."""
        start = heard = time.monotonic()
        told, pause = None, _FIRST_POLL_SECONDS
        while True:
            try:
                now, heard = self.job(job), time.monotonic()
            except ServiceError as error:
                if error.status not in (None, 502, 503) or not told or time.monotonic() - heard > _RESTART_SECONDS:
                    raise
            else:
                if progress and now != told:
                    progress(now)
                if (told := now).ended:
                    return now
            if timeout is not None and time.monotonic() - start > timeout:
                raise TimeoutError(f"job {told.id} is still {told.status} after {timeout:g} seconds")
            time.sleep(pause)
            pause = min(1.2 * pause, _SLOWEST_POLL_SECONDS)

    def cancel(self, job: Job | str) -> Job:
        return Job(**self._request("POST", f"{_path(job)}/cancel").json())

    def resume(self, job: Job | str, *, retry: bool = False) -> Job:
        """With `retry`, failed and damaged designs are solved again too, even in a job that has succeeded."""
        return Job(**self._request("POST", f"{_path(job)}/resume", params={"retry": True} if retry else {}).json())

    def delete(self, job: Job | str) -> None:
        self._request("DELETE", _path(job))

    def fetch(self, job: Job | str, route: str, **query: str | float | bool) -> bytes:
        """The body of a result route, as in `fetch(job, "gap-map", format="csv", sort="width")`."""
        with self._reaching(), self._http.stream("GET", f"{_path(job)}/{route}", params=query) as reply:
            return b"".join(self._body(job, _checked(reply)))

    def _body(self, job: Job | str, reply: httpx.Response) -> Iterator[bytes]:
        """A service that meets damage in the middle of a long reply can only break off, and note it on the job."""
        try:
            yield from reply.iter_bytes()
        except httpx.TransportError:
            if (now := self.job(job)).damaged:
                raise ServiceError(409, [Problem("", now.note or now.error)]) from None
            raise

    def export(self, job: Job | str, out: str | os.PathLike[str], **options: Any) -> Path:
        """Write a design's cell or array to a file. The options are those of `valleysweep.sweeps.export`."""
        from valleysweep.sweeps._inner import GeometryQuery, format_of, validated

        try:
            query = validated(GeometryQuery, options | {"format": format_of(out, options.get("format"))})
        except SpecError as error:
            raise ServiceError(422, list(error.problems)) from None
        found = self._exported(job, query)
        warn_of(found.warnings)
        return found.save(out)

    def _exported(self, job: Job | str, query: "GeometryQuery") -> "Exported":
        from valleysweep.sweeps._inner import Exported

        reply = self._request("GET", f"{_path(job)}/geometry", params=query.model_dump(exclude_none=True))
        description, warnings = (json.loads(reply.headers[name]) for name in (DESCRIPTION_HEADER, WARNINGS_HEADER))
        return Exported(reply.content, description, warnings)

    def download(self, job: Job | str, folder: str | os.PathLike[str]) -> Path:
        """Copy a job's Zarr group into a new or empty folder. It appears whole or not at all."""
        target = Path(folder)
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise StoreError(f"{target} is in the way; choose a new or empty folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".download-") as scratch:
            archive, group = Path(scratch, "archive.zip"), Path(scratch, "group")
            route = f"{_path(job)}/archive.zip"
            with self._reaching(), self._http.stream("GET", route) as reply, archive.open("wb") as file:
                file.writelines(self._body(job, _checked(reply)))
            with zipfile.ZipFile(archive) as zipped:
                zipped.extractall(group)
            if target.exists():
                target.rmdir()
            group.rename(target)
        return target

    def results(self, job: Job | str) -> "xr.Dataset":
        """A job's results, in memory. Designs that are not finished have the status `pending`."""
        from valleysweep.sweeps import open_results

        with tempfile.TemporaryDirectory(prefix="valleysweep-") as scratch:
            return open_results(self.download(job, Path(scratch, "results.zarr"))).load()

    def _request(self, method: str, path: str, **options: Any) -> httpx.Response:
        with self._reaching():
            return _checked(self._http.request(method, path, **options))

    @contextlib.contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except httpx.TransportError as error:
            cause = (
                f"no service answers at {self.url} ({error or type(error).__name__}); is `valleysweep serve` running?"
            )
            raise ServiceError(None, [Problem("", cause)]) from None


def _checked(reply: httpx.Response) -> httpx.Response:
    if reply.is_success and "html" not in reply.headers.get("content-type", ""):
        return reply
    reply.read()
    try:
        problems = [Problem(each["field"], each["cause"], each.get("code", "")) for each in reply.json()["errors"]]
    except (ValueError, KeyError, TypeError):
        problems = [Problem("url", f"{reply.url} answered {reply.status_code}, and not as valleysweep does")]
    raise ServiceError(reply.status_code, problems)


def _document(spec: Mapping[str, Any] | bytes | str | os.PathLike[str]) -> bytes:
    if isinstance(spec, Mapping):
        try:
            return json.dumps(plain_data(spec, Limits())).encode()
        except SpecError as error:
            raise ServiceError(422, list(error.problems)) from None
    return spec if isinstance(spec, bytes) else Path(spec).read_bytes()


def _path(job: Job | str) -> str:
    return f"/jobs/{quote(job if isinstance(job, str) else job.id, safe='').replace('.', '%2E') or '%20'}"
