"""Retries requests to a bucket after temporary errors, such as 503 SlowDown.

obstore has its own retries, but they cannot be interrupted when the job stops or the lease expires.
"""

import asyncio
import math
import random
import time
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TypeVar

from .bucket_errors import BucketError

_Reply = TypeVar("_Reply")

# The pause doubles, as a bucket that is too busy asks. It stays short enough for a cancel to be felt soon.
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 2.0


@dataclass(frozen=True)
class RetryPolicy:
    seconds: float
    """How long to go on trying. It counts from the first failure, so that a request that stalled is sent again."""
    check: Callable[[], None] = lambda: None
    """Called before each try. It raises a temporary `BucketError` to wait, and anything else to give up."""

    async def call(self, request: Callable[[], Awaitable[_Reply]]) -> _Reply:
        """Only a temporary failure is tried again: not a missing key, a refused credential or a wrong region."""
        deadline, pause = math.inf, _FIRST_PAUSE_SECONDS
        while True:
            try:
                self.check()
                return await request()
            except BucketError as error:
                deadline = min(deadline, time.monotonic() + self.seconds)
                if not error.temporary or time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(random.uniform(pause / 2, pause))  # Random pauses keep retries from coinciding.
            pause = min(2 * pause, _LONGEST_PAUSE_SECONDS)
