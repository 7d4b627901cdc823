"""Why a request to a bucket failed, and whether to send it again.

obstore has no field for the HTTP status or for the provider's reason, and the class of its errors follows neither: a
409 is "already exists", while 301, 400 and 503 are all "generic". So both are read from the error's text.
"""

import html
import re
from http import HTTPStatus

from obstore.exceptions import GenericError

# The statuses with which a provider asks for fewer requests.
BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
# S3 answers 409 while another operation on the same key is under way.
_TEMPORARY_STATUSES = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.CONFLICT, HTTPStatus.TOO_MANY_REQUESTS)
_PERMANENT_SERVER_STATUSES = (HTTPStatus.NOT_IMPLEMENTED, HTTPStatus.HTTP_VERSION_NOT_SUPPORTED)
# These come with status 400: an upload that was slow or cut short, and a busy provider of credentials.
_TEMPORARY_CODES = ("RequestTimeout", "IncompleteBody", "Throttling")
_LONGEST_MESSAGE = 300


class BucketError(OSError):
    """A request failed. `temporary` says whether the same request may succeed later."""

    def __init__(self, cause: str, temporary: bool = False, status: int | None = None) -> None:
        super().__init__(cause)
        self.temporary, self.status = temporary, status


def explained(error: Exception) -> OSError:
    """An error of obstore as one line, with the provider's code and message. A missing key stays as it is."""
    text, _, details = str(error).partition("\n\nDebug source:")
    code, message = _element("Code", text), _element("Message", text)
    if isinstance(error, FileNotFoundError) and code != "NoSuchBucket":
        return error
    request = found[1] if (found := re.search(r"Error performing ([A-Z]+ \S+)", text)) else "a request"
    if answer := re.search(r"status code: ((\d{3})[^:\n]*)", text):
        status = int(answer[2])
        server_fault = status >= HTTPStatus.INTERNAL_SERVER_ERROR and status not in _PERMANENT_SERVER_STATUSES
        temporary = server_fault or status in _TEMPORARY_STATUSES or code in _TEMPORARY_CODES
        cause = ": ".join(filter(None, [f"{request} was answered with {answer[1]}", code, message]))
        return BucketError(cause, temporary, status)
    if "redirect without LOCATION" in text:  # S3's 301, whose body obstore drops.
        return BucketError(f"{request} was redirected, as it is when the bucket is in another region; check AWS_REGION")
    if re.search(r"kind: Timeout\b", details):
        return BucketError(f"{request} was not answered in time", temporary=True)
    if re.search(r"kind: Connect\b", details):
        return BucketError(f"{request} could not connect to the server", temporary=True)
    return BucketError(" ".join(text.split())[:_LONGEST_MESSAGE], temporary=isinstance(error, GenericError))


def _element(name: str, text: str) -> str:
    found = re.search(f"<{name}>(.*?)</{name}>", text, re.DOTALL)
    return " ".join(html.unescape(found[1]).split())[:_LONGEST_MESSAGE] if found else ""
