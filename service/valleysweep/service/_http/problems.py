"""Every error leaves as an RFC 9457 problem document that names the field and the cause."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from obstore.exceptions import BaseError
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException

from valleysweep.sweeps import Problem, SpecError, StoreError
from valleysweep.sweeps._inner import DamageError, InputError, first_line, problem_of

from .._jobs.refusals import Busy, Conflict, NotFound, Refused
from .._schemas import FieldError, ProblemDocument
from .prefix import public_path

MEDIA_TYPE = "application/problem+json"
PROBLEMS: dict[int | str, dict[str, Any]] = {
    code: {
        "description": meaning,
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ProblemDocument"}}},
    }
    for code, meaning in (("4XX", "The request is refused"), ("503", "The store cannot be used just now"))
}


class TooLarge(Refused):
    """The body is over its limit."""


_STATUS: dict[type, int] = {NotFound: 404, Conflict: 409, TooLarge: 413, Busy: 429}


def field_errors(problems: Sequence[Problem]) -> list[FieldError]:
    return [FieldError(field=_encodable(each.field), cause=_encodable(each.cause), code=each.code) for each in problems]


def problem(status: int, problems: Sequence[Problem], headers: Mapping[str, str] | None = None) -> Response:
    errors = field_errors(problems)
    detail = _encodable("; ".join(map(str, problems)))
    document = ProblemDocument(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors)
    return Response(document.model_dump_json(), status, headers, MEDIA_TYPE)


def answer_with_problems(app: FastAPI) -> None:
    expected = (SpecError, InputError, RequestValidationError, HTTPException, StoreError, BaseError, OSError)
    for kind in (*expected, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, SpecError):
        retry = {"Retry-After": "10"} if isinstance(error, Busy) else None
        return problem(_STATUS.get(type(error), 422), error.problems, retry)
    if isinstance(error, InputError):  # A view of a design that is yet to be found invalid.
        return problem(422, [Problem(error.field, error.cause)])
    if isinstance(error, RequestValidationError):
        return problem(422, [problem_of({**found, "loc": found["loc"][1:]}) for found in error.errors()[:10]])
    if isinstance(error, HTTPException):
        known = {
            404: Problem("path", f"there is no such route; see {public_path(request.scope, '/docs')}"),
            405: Problem("method", "is not allowed here"),
        }
        return problem(error.status_code, [known.get(error.status_code, Problem("", error.detail))], error.headers)
    if isinstance(error, DamageError):
        if id := request.path_params.get("id"):
            await run_in_threadpool(request.app.state.manager.note_damage, id, error)
        return problem(409, [Problem("", str(error))])
    if isinstance(error, StoreError | BaseError | OSError):
        return problem(503, [Problem("store", first_line(error))])
    return problem(500, [Problem("", "the service met an unexpected error; its log has the details")])


def _encodable(text: str) -> str:
    """JSON can spell half of a surrogate pair, which UTF-8 cannot."""
    return text.encode(errors="backslashreplace").decode()
