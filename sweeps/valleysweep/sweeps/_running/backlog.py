"""Shows the scheduler how much work is still to come, since an adaptive cluster grows with its queue of tasks.

A job submits only two bundles of tasks for each thread. That keeps jobs fair, bounds the results that wait on workers,
and lets the runner choose among workers. The other bundles are represented by placeholders, which no worker can run.
"""

import contextlib
import uuid
from collections.abc import Hashable

from distributed import Client, Future

# Dask estimates a task's length from those whose keys begin alike, so real tasks and their placeholders share this.
KEY_PREFIX = "valleysweep"
# By default, Dask asks for a thread for each five seconds of work, but for no more threads than it has tasks.
SECONDS_PER_THREAD = 5.0
# Each costs the scheduler time whenever a worker joins. Bundles lengthen as the cluster grows, so it still reaches any
# size, in a few steps.
_MOST_PLACEHOLDERS = 1024
_RESOURCE_THAT_NO_WORKER_HAS = {"valleysweep-backlog": 1}


class Backlog:
    def __init__(self) -> None:
        self._unsent: dict[Hashable, int] = {}
        self._placeholders: list[Future[int]] = []

    def record(self, job: Hashable, unsent: int) -> None:
        """Record how many of a job's bundles could run on additional workers."""
        if unsent:
            self._unsent[job] = unsent
        else:
            self._unsent.pop(job, None)

    def show(self, client: Client) -> None:
        wanted = min(sum(self._unsent.copy().values()), _MOST_PLACEHOLDERS)
        # A scheduler that restarts forgets them, and one with a `no-workers-timeout` fails them.
        kept = [each for each in self._placeholders if each.client is client and each.status == "pending"][:wanted]
        for surplus in set(self._placeholders) - set(kept):
            with contextlib.suppress(RuntimeError):  # Its client has closed.
                surplus.release()
        self._placeholders = kept
        if missing := range(wanted - len(kept)):
            group = f"{KEY_PREFIX}-backlog{uuid.uuid4().int}"
            keys = [(group, number) for number in missing]
            self._placeholders += client.map(int, missing, key=keys, resources=_RESOURCE_THAT_NO_WORKER_HAS)
