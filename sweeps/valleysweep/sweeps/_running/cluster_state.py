"""Which workers a cluster has, and whether they can run this version of the product."""

import asyncio
import importlib
import time
from collections.abc import Mapping, Set
from dataclasses import dataclass, field
from functools import cached_property

from distributed import Client
from distributed.system import MEMORY_LIMIT

from .._errors import first_line
from .._version import VERSION

# Python, NumPy, SciPy, Numba and Dask in one idle worker.
WORKER_BYTES = 250e6
# Dask pauses a worker at 80 % of its limit.
_USABLE_SHARE = 0.8
_REPLY_SECONDS = 5


@dataclass(frozen=True)
class Worker:
    address: str
    threads: int
    pool: str
    """The memory pool that it uses: its own, or that of its host if it has no memory limit."""
    pool_bytes: float
    """How much of that tasks may use."""


@dataclass(frozen=True)
class ClusterState:
    workers: tuple[Worker, ...] = ()
    mismatched: Mapping[str, str] = field(default_factory=dict)
    """The workers that are left unused, each with its version."""
    unanswered: frozenset[str] = frozenset()
    """The workers that have not yet reported their version."""
    unreachable: str = ""
    """Why the scheduler cannot be reached, if it cannot."""
    taken: float = 0.0
    """When the scheduler was asked, by the monotonic clock."""

    def lacks_all(self, addresses: Set[str]) -> bool:
        """Return whether all these workers are known to be gone. That is unknown while the scheduler is unreachable."""
        return not self.unreachable and self._present.isdisjoint(addresses)

    @cached_property
    def _present(self) -> frozenset[str]:
        return self.addresses | self.unanswered

    @cached_property
    def addresses(self) -> frozenset[str]:
        return frozenset(worker.address for worker in self.workers)

    @cached_property
    def task_bytes(self) -> float:
        return max((worker.pool_bytes for worker in self.workers), default=float("inf"))

    @cached_property
    def threads(self) -> int:
        return sum(worker.threads for worker in self.workers)

    @property
    def trouble(self) -> str:
        """A description of any problem with the cluster, or an empty string."""
        absent = "no worker has answered yet" if self.unanswered else "the cluster has no workers"
        said = [self.unreachable or ("" if self.workers else absent)]
        if self.mismatched:
            address, other = next(iter(self.mismatched.items()))
            count = f"{len(self.mismatched)} workers are" if len(self.mismatched) > 1 else "1 worker is"
            said.append(f"{count} not used, since the job needs valleysweep version {VERSION}: {address} has {other}")
        return "; ".join(filter(None, said))


def usable(memory_limit: float) -> float:
    return max(_USABLE_SHARE * memory_limit - WORKER_BYTES, 0.0)


async def describe_worker() -> tuple[str, int]:
    """Runs on a worker. One that cannot import the solver would die of each task that it is given."""
    try:
        await asyncio.to_thread(importlib.import_module, f"{__package__}.worker")
    except Exception as error:  # noqa: BLE001 - A broken installation fails in many ways.
        return _broken(error)
    return VERSION, MEMORY_LIMIT


def _broken(error: Exception) -> tuple[str, int]:
    return f"none that works ({type(error).__name__}: {first_line(error)})", 0


def read_cluster_state(client: Client, known: dict[str, tuple[str, int]]) -> ClusterState:
    """Ask the scheduler for its workers. `known` caches each worker's version and memory, so that it is asked once."""
    assert client.scheduler
    taken = time.monotonic()
    listed = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=_REPLY_SECONDS)["workers"]
    names = {address: f"{address} {worker['id']} {worker['local_directory']}" for address, worker in listed.items()}
    for gone in known.keys() - names.values():
        del known[gone]
    if new := [address for address, name in names.items() if name not in known]:
        for address, answer in client.sync(_ask, client, new).items():
            if not isinstance(answer, OSError):  # A worker that is busy or gone is asked again next time.
                known[names[address]] = _broken(answer) if isinstance(answer, Exception) else answer
    workers, mismatched = [], {}
    for address, worker in listed.items():
        if names[address] in known:
            version, host_bytes = known[names[address]]
            if version == VERSION:
                pool = address if worker["memory_limit"] else worker["host"]
                workers.append(Worker(address, worker["nthreads"], pool, usable(worker["memory_limit"] or host_bytes)))
            else:
                mismatched[address] = version
    unanswered = frozenset(address for address, name in names.items() if name not in known)
    return ClusterState(tuple(workers), mismatched, unanswered, taken=taken)


async def _ask(client: Client, addresses: list[str]) -> dict[str, tuple[str, int] | Exception]:
    calls = (client.run(describe_worker, workers=[address], on_error="return") for address in addresses)
    replies = await asyncio.gather(*(asyncio.wait_for(call, _REPLY_SECONDS) for call in calls), return_exceptions=True)
    return {
        address: OSError(reply) if isinstance(reply, BaseException) else reply.get(address, OSError("no reply"))
        for address, reply in zip(addresses, replies, strict=True)
    }
