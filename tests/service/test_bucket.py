"""A bucket that is busy, faulty or taken by another service: moto's server, behind a proxy that can fail requests."""

import contextlib
import html
import os
import re
import signal
import subprocess
import sys
import threading
import time
import uuid
from concurrent.futures import ThreadPoolExecutor

import httpx
import obstore
import pytest
import xarray as xr
from zarr.core.buffer import cpu
from zarr.core.sync import sync

from tests.support.processes import Process, Service, at_start_up, command, environment, eventually, free_port, held
from tests.support.proxy import SLOW_DOWN, STALL, Proxy
from tests.support.specs import ENDLESS, LONG, TINY
from valleysweep.sweeps import StoreError
from valleysweep.sweeps._errors import first_line
from valleysweep.sweeps._store import lease
from valleysweep.sweeps._store import s3 as s3_module
from valleysweep.sweeps._store.s3 import S3Storage

# A thread that Python did not start never gets out again once it has handed over a reply. On a busy machine it may not
# get out before the interpreter ends, which aborts the process.
LINGERING = """
    import asyncio, threading, time
    hand_over = asyncio.BaseEventLoop.call_soon_threadsafe
    def linger(*given, **named):
        handle = hand_over(*given, **named)
        while threading.current_thread().name.startswith("Dummy"):
            time.sleep(0.001)
        return handle
    asyncio.BaseEventLoop.call_soon_threadsafe = linger
"""
READER = """
import sys, obstore, zarr
from valleysweep.sweeps import open_results
bucket = obstore.store.S3Store.from_url(sys.argv[1], client_options={"allow_http": True})
print(open_results(zarr.storage.ObjectStore(bucket, read_only=True)).status.item())
"""


def credentials(endpoint):
    aws = {"AWS_ENDPOINT_URL": endpoint, "AWS_ACCESS_KEY_ID": "dummy", "AWS_SECRET_ACCESS_KEY": "dummy"}
    return aws | {"AWS_REGION": "us-east-1", "AWS_METADATA_ENDPOINT": endpoint, "AWS_EC2_METADATA_DISABLED": "true"}


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    port, log = free_port(), tmp_path_factory.mktemp("moto") / "log"
    endpoint = f"http://127.0.0.1:{port}"
    with (
        Process(["moto_server", "-H", "127.0.0.1", "-p", port], log, **credentials(endpoint)) as moto,
        httpx.Client(base_url=endpoint, trust_env=False) as direct,
    ):
        moto.wait_for("Running on")
        direct.put("/results").raise_for_status()
        yield direct


@pytest.fixture
def proxy(s3):
    with Proxy(str(s3.base_url).rstrip("/")) as between:
        yield between


@contextlib.contextmanager
def service_behind_proxy(s3, scheduler, folder):
    prefix = f"results/{uuid.uuid4().hex}"
    with (
        Proxy(str(s3.base_url).rstrip("/")) as proxy,
        Service(folder, "--store", f"s3://{prefix}", "--scheduler", scheduler, **credentials(proxy.url)) as running,
    ):
        running.lease, running.proxy = f"/{prefix}/.lease", proxy
        yield running


@pytest.fixture(scope="module")
def shared_service(s3, scheduler, tmp_path_factory):
    with service_behind_proxy(s3, scheduler, tmp_path_factory.mktemp("bucket")) as running:
        yield running


@pytest.fixture
def service(shared_service):
    """Each test finds the bucket sound, and no earlier refusal on record."""
    shared_service.proxy.busy = lambda method, path: False
    eventually(lambda: writable(shared_service))
    shared_service.proxy.refused.clear()
    return shared_service


@pytest.fixture
def own_service(s3, scheduler, tmp_path):
    with service_behind_proxy(s3, scheduler, tmp_path) as running:
        yield running


@pytest.fixture
def url(proxy, monkeypatch):
    """A fresh prefix, for a storage in this process."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    for name, value in credentials(proxy.url).items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(lease, "_SETTLING_SECONDS", 0.05)
    return f"s3://results/{uuid.uuid4().hex}"


@pytest.fixture
def storage(url):
    with (opened := S3Storage(url)).claimed():
        yield opened


@pytest.fixture
def group(storage):
    with storage.writing("job", threading.Event()) as store:
        sync(store.set("old", cpu.Buffer.from_bytes(b"old")))
        yield store


def read(group, key):
    found = sync(group.get(key, cpu.buffer_prototype))
    return None if found is None else found.to_bytes()


async def gathered(keys):
    return [key async for key in keys]


NEW = cpu.Buffer.from_bytes(b"new")
REQUESTS = {
    "get": lambda group: read(group, "old") == b"old",
    "get_partial_values": lambda group: sync(group.get_partial_values(cpu.buffer_prototype, [("old", None)]))[0],
    "exists": lambda group: sync(group.exists("old")),
    "list": lambda group: "old" in sync(gathered(group.list())),
    "set": lambda group: sync(group.set("new", NEW)) or read(group, "new") == b"new",
    "set_if_not_exists": lambda group: sync(group.set_if_not_exists("other", NEW)) or read(group, "other"),
    "delete": lambda group: sync(group.delete("old")) or read(group, "old") is None,
}


def fail_once(proxy, fault, word="job.zarr"):
    faults = [fault]
    proxy.fault = lambda method, path: faults.pop() if faults and word in path else None


def keys_under(s3, url):
    prefix = url.removeprefix("s3://results/") + "/"
    keys = re.findall("<Key>(.*?)</Key>", s3.get("/results", params={"prefix": prefix}).text)
    return {html.unescape(key).removeprefix(prefix) for key in keys}


def writable(service):
    return service.http.get("/health").json()["store"]["writable"]


def changes(proxy):
    return [request for request in proxy.passed if request[0] not in ("GET", "HEAD")]


def busy_for(seconds, job):
    """Every request is refused for this long, from the first that concerns the job."""
    until = None

    def busy(method, path):
        nonlocal until
        if until is None and job.id in path:
            until = time.monotonic() + seconds
        return until is not None and time.monotonic() < until

    return busy


def test_a_job_a_read_and_a_deletion_outlast_a_spell_of_slow_down(service, s3, solve):
    with held("long", permits=1):
        proxy, job = service.proxy, service.under_way(LONG)
        proxy.busy = busy_for(8, job)  # The lease lapses too.
    assert service.client.wait(job).status == "succeeded"
    assert any(job.id in path for _, path in proxy.refused)
    proxy.busy = busy_for(2, job)
    xr.testing.assert_identical(service.client.results(job), solve(LONG))
    proxy.busy = busy_for(2, job)
    service.client.delete(job)
    assert job.id not in s3.get("/results").text


def test_a_job_that_waits_for_the_bucket_can_be_cancelled(service):
    proxy, job = service.proxy, service.under_way(ENDLESS)
    proxy.busy = lambda method, path: job.id in path
    eventually(lambda: len(proxy.refused) > 10)
    reply = service.http.post(f"/jobs/{job.id}/cancel", timeout=60)  # Half of the job's patience.
    assert reply.json()["status"] == "cancelled"


def test_a_service_whose_lease_is_taken_stops_writing_and_deleting(own_service):
    service, proxy = own_service, own_service.proxy
    job = service.under_way(ENDLESS)
    settings = {name.lower(): value for name, value in credentials(proxy.url).items() if "EC2" not in name}
    bucket = obstore.store.S3Store("results", config=settings, client_options={"allow_http": True})

    def ousted():
        obstore.put(bucket, service.lease.removeprefix("/results/"), b"another")
        return not writable(service)

    eventually(ousted)
    ended = service.client.wait(job, timeout=60)
    assert (ended.status, ended.error) == ("failed", "another service has taken the store; restart this one")
    assert service.client.wait(service.client.submit(TINY)).status == "failed"
    before = changes(proxy)
    service.client.delete(job)
    assert changes(proxy) == before


def test_a_service_that_cannot_renew_its_lease_writes_nothing_until_it_can(service):
    proxy, job = service.proxy, service.under_way(ENDLESS)
    proxy.busy = lambda method, path: path == service.lease
    eventually(lambda: not writable(service))

    def some_more_beats():
        refused = len(proxy.refused)
        eventually(lambda: len(proxy.refused) > refused + 4)
        return changes(proxy), service.client.job(job).progress.done

    before = some_more_beats()
    assert some_more_beats() == before
    proxy.busy = lambda method, path: False
    eventually(lambda: service.client.job(job).progress.done > before[1])
    service.client.cancel(job)


def test_reads_share_their_connections(service):
    proxy, route = service.proxy, service.finished(TINY)
    before = proxy.connections
    for _ in range(20):
        assert service.http.get(f"{route}/zarr/zarr.json").status_code == 200
    assert proxy.connections - before < 5


def test_a_job_reuses_the_designs_of_another_in_the_bucket(service):
    client = service.client
    old = client.wait(client.submit(TINY))
    new = client.wait(client.submit(TINY, reuse=old))
    assert new.reuse.designs == 1
    xr.testing.assert_equal(client.results(new), client.results(old))


def test_every_process_that_has_used_the_bucket_ends_with_its_own_status(proxy, scheduler, tmp_path):
    store, variables = f"s3://results/{uuid.uuid4().hex}", credentials(proxy.url) | at_start_up(tmp_path, LINGERING)
    with Service(tmp_path, "--store", store, "--scheduler", scheduler, **variables) as service:
        kept, deleted = (service.finished(TINY).split("/")[-1] for _ in range(2))
        service.client.delete(deleted)
        refused = command("serve", "--port", 0, "--store", store, cwd=tmp_path, **variables)
        service.child.send_signal(signal.SIGTERM)
        stopped = service.child.wait(60)
    words = [sys.executable, "-c", READER, f"{store}/{kept}.zarr"]
    reader = subprocess.run(words, capture_output=True, text=True, env=environment(**variables), timeout=180)
    assert (refused.returncode, stopped, reader.returncode, reader.stdout) == (2, 0, 0, "done\n")
    assert "Traceback" not in service.log


@pytest.mark.parametrize("fault", [(409, "OperationAborted", "Try again."), (500, "InternalError", ""), SLOW_DOWN])
def test_every_request_is_sent_again_after_a_temporary_failure(group, proxy, fault):
    for name, request in REQUESTS.items():
        fail_once(proxy, fault)
        assert request(group), name
    assert len(proxy.refused) == len(REQUESTS)


def test_an_upload_that_the_bucket_found_too_slow_is_sent_again_though_its_status_is_400(group, proxy):
    fail_once(proxy, (400, "RequestTimeout", "Your socket connection was not written to."))
    assert REQUESTS["set"](group)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ((400, "ExpiredToken", "The token\nhas expired."), "400 Bad Request: ExpiredToken: The token has expired."),
        ((403, "AccessDenied", "Not &quot;you&quot;."), '403 Forbidden: AccessDenied: Not "you".'),
        ((501, "NotImplemented", "No such thing."), "501 Not Implemented: NotImplemented: No such thing."),
        ((301, "PermanentRedirect", "Use another endpoint."), "another region; check AWS_REGION"),
    ],
)
def test_a_permanent_failure_is_not_sent_again_and_gives_the_providers_reason(group, proxy, fault, said):
    proxy.fault = lambda method, path: fault if "job.zarr" in path and len(proxy.refused) < 20 else None
    for name, request in REQUESTS.items():
        proxy.refused.clear()
        with pytest.raises(OSError, match=re.escape(said)) as caught:
            request(group)
        assert first_line(caught.value).endswith(said), name
        assert len(set(proxy.refused)) == len(proxy.refused), name


def test_a_bucket_that_stays_busy_or_is_gone_says_so_and_is_not_read_as_empty(storage, proxy, monkeypatch):
    monkeypatch.setattr(s3_module, "_REQUEST_RETRY_SECONDS", 0.1)
    for fault in (SLOW_DOWN, (404, "NoSuchBucket", "It does not exist.")):
        proxy.fault = lambda method, path, fault=fault: fault if "job.zarr" in path else None
        with pytest.raises(OSError, match=f"{fault[1]}: {fault[2]}$"):
            read(storage.reading("job"), "zarr.json")


def test_a_service_that_cannot_use_its_bucket_says_why_as_it_starts(url, monkeypatch):
    with pytest.raises(StoreError, match=r"s3://absent/a: .*NoSuchBucket"), S3Storage("s3://absent/a").claimed():
        pass
    monkeypatch.setattr(s3_module, "_REQUEST_RETRY_SECONDS", 0.1)
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    with pytest.raises(StoreError, match="could not connect"), S3Storage(url).claimed():
        pass


def test_a_write_does_not_wait_for_a_lease_that_expired_credentials_cannot_renew(storage, group, proxy, monkeypatch):
    proxy.fault = lambda method, path: (400, "ExpiredToken", "It has expired.")
    monkeypatch.setattr(lease, "_VALID_SECONDS", 0)
    eventually(lambda: "ExpiredToken: It has expired." in storage.trouble)
    checks, check = [], storage._lease.check
    monkeypatch.setattr(storage._lease, "check", lambda: checks.append(1) or len(checks) > 1 or check())
    with pytest.raises(OSError, match=r"cannot use .*ExpiredToken"):
        REQUESTS["set"](group)
    assert checks == [1]


def test_a_stalled_read_or_request_for_the_lease_is_sent_again_and_writes_go_on(storage, group, proxy):
    waiting = {("GET", "old"), ("PUT", ".lease")}

    def stall_each_once(method, path):
        if (request := (method, path.rpartition("/")[2])) in waiting:
            waiting.remove(request)
            return STALL
        return None

    before, proxy.fault = len(proxy.passed), stall_each_once
    with ThreadPoolExecutor(1) as pool:
        reading = pool.submit(read, storage.reading("job"), "old")
        # A client with obstore's own timeout would still be waiting for both at the end of this limit.
        eventually(lambda: reading.done() and not waiting and "PUT" in dict(proxy.passed[before:]), 25)
    assert reading.result() == b"old"
    assert REQUESTS["set"](group)


@pytest.mark.parametrize("prefix", ["run#1", "which?", "a b+c/é&d"])
def test_each_job_has_a_group_of_its_own_whatever_the_prefix(url, s3, prefix):
    with (storage := S3Storage(f"{url}/{prefix}")).claimed():
        for name in ("a", "b"):
            with storage.writing(name, threading.Event()) as group:
                sync(group.set("x/y", NEW))
        assert keys_under(s3, url) == {f"{prefix}/{key}" for key in (".lease", "a.zarr/x/y", "b.zarr/x/y")}
        assert sync(gathered(storage.reading("a").list())) == ["x/y"]
        storage.delete("a")
    assert keys_under(s3, url) == {f"{prefix}/b.zarr/x/y"}


@pytest.mark.parametrize("address", ["s3://", "s3:///prefix", "s3://results?region=x", "s3://results#1/prefix"])
def test_an_address_with_no_proper_bucket_is_refused(url, address):
    with pytest.raises(StoreError, match="names no bucket"):
        S3Storage(address)


@pytest.mark.parametrize("refusal", [None, (501, "NotImplemented", ""), (400, "MissingContentMD5", ""), (404, "", "")])
def test_keys_groups_and_the_lease_are_deleted_with_or_without_the_bulk_request(url, proxy, s3, monkeypatch, refusal):
    monkeypatch.setattr(s3_module, "_KEYS_PER_DELETION", 2)
    proxy.fault = lambda method, path: refusal if method == "POST" else None
    with (storage := S3Storage(url)).claimed():
        with storage.writing("job", threading.Event()) as group:
            for key in "abcd":
                sync(group.set(key, NEW))
            sync(group.delete("a"))
        assert keys_under(s3, url) == {".lease", "job.zarr/b", "job.zarr/c", "job.zarr/d"}
        storage.delete("job")
    assert keys_under(s3, url) == set()
    assert any(method == "POST" for method, _ in proxy.passed) == (refusal is None)


def test_a_deletion_that_has_no_effect_ends_with_an_error(storage, group, proxy, monkeypatch):
    monkeypatch.setattr(s3_module, "_REQUEST_RETRY_SECONDS", 0.1)
    proxy.fault = lambda method, path: (404, "", "") if method in ("POST", "DELETE") else None
    with pytest.raises(StoreError, match=r"job\.zarr/old is still listed"):
        storage.delete("job")
