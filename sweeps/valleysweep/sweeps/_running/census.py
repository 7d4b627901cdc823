"""Which workers a cluster has, and whether they run this version of the product."""

import asyncio
from collections.abc import Mapping
from dataclasses import dataclass, field

from distributed import Client
from distributed.system import MEMORY_LIMIT

from .._errors import refusal
from .._units import in_bytes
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
    """Whose memory it draws on: its own, or that of its host if it has no limit."""
    pool_bytes: float
    """How much of that tasks may use."""


@dataclass(frozen=True)
class Census:
    workers: tuple[Worker, ...] = ()
    strangers: Mapping[str, str] = field(default_factory=dict)
    """The workers that are left unused, each with its version."""
    unreachable: str = ""
    """Why the scheduler cannot be reached, if it cannot."""

    @property
    def threads(self) -> int:
        return sum(worker.threads for worker in self.workers)

    @property
    def trouble(self) -> str:
        """What an operator should know, or nothing."""
        said = [self.unreachable or ("" if self.workers else "the cluster has no workers")]
        if self.strangers:
            address, other = next(iter(self.strangers.items()))
            count = f"{len(self.strangers)} workers are" if len(self.strangers) > 1 else "1 worker is"
            said.append(f"{count} not used, for lack of valleysweep version {VERSION}: {address} has {other}")
        return "; ".join(filter(None, said))


def check_fits(needed: float, available: float, field: str) -> None:
    """Refuse a job with a task that no worker could hold."""
    if needed > available:
        sizes = (
            f"needs about {in_bytes(needed)} of memory in one worker, and the largest has {in_bytes(available)} to give"
        )
        raise refusal(field, f"is too large for the workers: it {sizes}")


def usable(memory_limit: float) -> float:
    return max(_USABLE_SHARE * memory_limit - WORKER_BYTES, 0.0)


def describe_worker() -> tuple[str, int]:
    """Runs on a worker."""
    return VERSION, MEMORY_LIMIT


def take_census(client: Client, known: dict[str, tuple[str, int]]) -> Census:
    """`known` remembers what each worker has answered, so that it is asked once."""
    assert client.scheduler
    listed = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=_REPLY_SECONDS)["workers"]
    names = {address: f"{address} {worker['id']} {worker['local_directory']}" for address, worker in listed.items()}
    for gone in known.keys() - names.values():
        del known[gone]
    if new := [address for address, name in names.items() if name not in known]:
        for address, answer in client.sync(_ask, client, new).items():
            if not isinstance(answer, OSError):  # A worker that is busy or gone is asked again next time.
                known[names[address]] = ("none that works", 0) if isinstance(answer, BaseException) else answer
    workers, strangers = [], {}
    for address, worker in listed.items():
        if names[address] in known:
            version, host_bytes = known[names[address]]
            if version == VERSION:
                pool = address if worker["memory_limit"] else worker["host"]
                workers.append(Worker(address, worker["nthreads"], pool, usable(worker["memory_limit"] or host_bytes)))
            else:
                strangers[address] = version
    return Census(tuple(workers), strangers)


async def _ask(client: Client, addresses: list[str]) -> dict[str, tuple[str, int] | BaseException]:
    calls = (client.run(describe_worker, workers=[address], on_error="return") for address in addresses)
    replies = await asyncio.gather(*(asyncio.wait_for(call, _REPLY_SECONDS) for call in calls), return_exceptions=True)
    return {
        address: OSError(reply) if isinstance(reply, BaseException) else reply.get(address, OSError("no reply"))
        for address, reply in zip(addresses, replies, strict=True)
    }
