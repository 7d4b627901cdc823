"""Long replies, which read the results as they are sent, and so may meet damage after they have begun."""

import itertools
import logging
from collections.abc import Iterator, Mapping

from fastapi.responses import StreamingResponse
from starlette.concurrency import run_in_threadpool
from starlette.types import Send

from valleysweep.sweeps._inner import DamageError

from .._jobs.manager import Manager

# This much is read before a reply begins, which covers most replies. Damage within it gets a proper error response.
_HELD_BACK_BYTES = 16e6

_log = logging.getLogger("valleysweep.service")


class CheckedStream(StreamingResponse):
    """Damage that comes later is noted on the job, and the reply is left unfinished, so that no client accepts it."""

    def __init__(
        self, manager: Manager, id: str, pieces: Iterator[bytes], headers: Mapping[str, str], media_type: str
    ) -> None:
        first, size = [], 0
        while size < _HELD_BACK_BYTES and (piece := next(pieces, None)) is not None:
            first.append(piece)
            size += len(piece)
        super().__init__(itertools.chain([b"".join(first)], pieces), headers=headers, media_type=media_type)
        self._manager, self._id = manager, id

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except DamageError as error:
            _log.warning("job %s: a reply was broken off, since its results are damaged", self._id)
            await run_in_threadpool(self._manager.note_damage, self._id, error)
