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

from ._addresses import DEFAULT_URL, is_loopback
from ._schemas import DESCRIPTION_HEADER, WARNINGS_HEADER, Job, JobPage

if TYPE_CHECKING:
    import xarray as xr

    from valleysweep.sweeps._inner import Exported, GeometryQuery

# A service resumes its jobs after a restart, so `wait` tolerates no answer for this long.
_RESTART_SECONDS = 60.0
_FIRST_POLL_SECONDS, _SLOWEST_POLL_SECONDS = 0.02, 0.5
_SUBMIT_ATTEMPTS = 3


class ServiceError(RuntimeError):
    """The service refused a request, or did not answer.

    Attributes
    ----------
    status
        The HTTP status, such as 404 for an unknown job or 422 for a wrong spec. It is None if there was no answer.
    problems
        A tuple with a `Problem` for each error.
    """

    def __init__(self, status: int | None, problems: list[Problem]) -> None:
        super().__init__(status, problems)
        self.status, self.problems = status, tuple(problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class Client:
    """A connection to a running service. Use it in a `with` statement, or call `close`.

    Every request raises `ServiceError` if the service refuses it or does not answer.

    Parameters
    ----------
    url
        The address of the service. The default is VALLEYSWEEP_URL, or else http://127.0.0.1:8000.
    token
        The service's bearer token, if it needs one. The default is VALLEYSWEEP_TOKEN.
    timeout
        How long a request may wait for data, in seconds. The default is 120.
    """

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
        """Close the connection. Jobs continue on the service."""
        self._http.close()

    def submit(
        self,
        spec: Mapping[str, Any] | bytes | str | os.PathLike[str],
        *,
        key: str | None = None,
        reuse: Job | str | None = None,
    ) -> Job:
        """Submit a job, without waiting for it to run.

        Parameters
        ----------
        spec
            A mapping, the path of a JSON, YAML or TOML file, or the bytes of such a file.
        key
            An idempotency key: submitting the same spec with the same key returns the first job. By default it is new.
        reuse
            An earlier job, or its id. Designs that it holds with the same settings are copied instead of solved.

        Returns
        -------
        Job
            The accepted job. Each of its `warnings` is also issued as a `SpecWarning`.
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
        """Check a spec, and estimate its cost on the service's cluster.

        Parameters
        ----------
        spec
            A mapping, the path of a JSON, YAML or TOML file, or the bytes of such a file.

        Returns
        -------
        dict
            The attributes of an `Estimate`.
        """
        return dict(self._request("POST", "/estimates", content=_document(spec)).json())

    def job(self, job: Job | str) -> Job:
        """Fetch the current state of a job.

        Parameters
        ----------
        job
            The job, or its id.

        Returns
        -------
        Job
            Its current state, with its spec.
        """
        return Job(**self._request("GET", _path(job)).json())

    def jobs(self, *, status: str | None = None, offset: int = 0, limit: int = 50) -> list[Job]:
        """List the jobs on the service, with the newest first.

        Parameters
        ----------
        status
            List only jobs with this status, such as "running". By default all are listed.
        offset
            The number of jobs to skip, by default 0.
        limit
            The greatest number of jobs to return, at most 1000. The default is 50.

        Returns
        -------
        list of Job
            The jobs, without their specs.
        """
        query = {"offset": offset, "limit": limit} | ({"status": status} if status else {})
        return JobPage(**self._request("GET", "/jobs", params=query).json()).jobs

    def wait(
        self, job: Job | str, *, progress: Callable[[Job], None] | None = None, timeout: float | None = None
    ) -> Job:
        """Wait until a job has succeeded, failed or been cancelled.

        The wait survives a restart of the service that takes up to a minute.

        Parameters
        ----------
        job
            The job, or its id.
        progress
            A function that is called with the `Job` whenever it changes.
        timeout
            The longest time to wait, in seconds. By default there is no limit.

        Returns
        -------
        Job
            Its final state. A failed job raises no error, so check `status`.

        Raises
        ------
        TimeoutError
            If the job has not ended within `timeout`. The job itself continues.
        """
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
        """Stop a job that is queued or running, and keep the results that it has stored.

        Parameters
        ----------
        job
            The job, or its id.

        Returns
        -------
        Job
            The cancelled job.
        """
        return Job(**self._request("POST", f"{_path(job)}/cancel").json())

    def resume(self, job: Job | str, *, retry: bool = False) -> Job:
        """Queue a failed or cancelled job again, to solve the designs that are missing.

        Parameters
        ----------
        job
            The job, or its id.
        retry
            Whether to solve failed and damaged designs again too, even if the job succeeded. The default is False.

        Returns
        -------
        Job
            The job, queued or running.
        """
        return Job(**self._request("POST", f"{_path(job)}/resume", params={"retry": True} if retry else {}).json())

    def delete(self, job: Job | str) -> None:
        """Stop a job, and remove its record and its results for good.

        Parameters
        ----------
        job
            The job, or its id.
        """
        self._request("DELETE", _path(job))

    def fetch(self, job: Job | str, route: str, **query: str | float | bool) -> bytes:
        """Fetch a table, a figure or other data of a job, as in `fetch(job, "gap-map", format="csv")`.

        Parameters
        ----------
        job
            The job, or its id.
        route
            The path below `/jobs/{id}/`. The service lists its routes at `/docs`.
        **query
            The query parameters of that route.

        Returns
        -------
        bytes
            The body of the reply.
        """
        with self._reaching(), self._http.stream("GET", f"{_path(job)}/{route}", params=query) as reply:
            return b"".join(self._body(job, _checked(reply)))

    def _body(self, job: Job | str, reply: httpx.Response) -> Iterator[bytes]:
        """Yield a reply's body. If it breaks off because the results are damaged, raise that as the cause."""
        try:
            yield from reply.iter_bytes()
        except httpx.TransportError:
            if (now := self.job(job)).damaged:
                raise ServiceError(409, [Problem("", now.note or now.error)]) from None
            raise

    def export(self, job: Job | str, out: str | os.PathLike[str], **options: Any) -> Path:
        """Write the cell or the array of one of a job's designs to a local file, for manufacture.

        Parameters
        ----------
        job
            The job, or its id.
        out
            The file to write. Its suffix gives the format, unless `format` does.
        **options
            `format`, `design`, `layout`, `realisation`, `block`, `part`, `side`, `length_unit`, `scale` and `outline`,
            with the meanings, defaults and warnings of `valleysweep.sweeps.export`.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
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
        """Copy the Zarr group of a job to a local folder. An interrupted download leaves no partial copy.

        Parameters
        ----------
        job
            The job, or its id.
        folder
            A new or empty folder.

        Returns
        -------
        pathlib.Path
            The folder, which `open_results` can read.

        Raises
        ------
        StoreError
            If `folder` is a file, or is not empty.
        """
        target = Path(folder)
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise StoreError(f"{target} already exists and is not an empty folder; choose a new or empty folder")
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
        """Download the results of a job into memory, whether or not it has finished.

        Parameters
        ----------
        job
            The job, or its id.

        Returns
        -------
        xarray.Dataset
            The results, as from `open_results`. Designs that are not yet solved have the status "pending".
        """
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
        problems = [Problem("url", f"{reply.url} answered {reply.status_code}, but is not a valleysweep service")]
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
