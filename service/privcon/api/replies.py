"""What a request is answered with, as plain data that can cross between processes."""

import traceback
from dataclasses import dataclass
from http import HTTPStatus
from pathlib import Path

from privcon.errors import RequestError
from privcon.results.encoding import encode
from privcon_schemas import Fault, Problem

PROBLEM_JSON = "application/problem+json"


@dataclass(frozen=True)
class Reply:
    """A status and a JSON body. `code` and `trace` are for the log, and hold no user data."""

    status: int
    body: bytes | memoryview
    code: str | None = None
    trace: str | None = None


def problem(
    error: RequestError, trace: str | None = None, *, parties: list[str] | None = None
) -> Reply:
    document = Problem(
        type="about:blank",
        title=HTTPStatus(error.status).phrase,
        status=error.status,
        code=error.code,
        detail=error.detail,
        errors=[Fault(pointer=at, detail=detail) for at, detail in error.faults],
        parties=parties,
    )
    return Reply(error.status, encode(document), error.code, trace)


def not_a_party() -> RequestError:
    detail = "Only a service started with `privcon serve --key ... --plan ...` is a party."
    return RequestError("not_a_party", detail, status=404)


def internal_error(error: BaseException) -> Reply:
    """The reply to a bug. The exception's message may quote private values, so it is dropped."""
    frames = traceback.extract_tb(error.__traceback__)
    places = " > ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
    detail = "PrivCon has a bug. Please report it, with the X-Request-ID of this response."
    failure = RequestError("internal_error", detail, status=500)
    return problem(failure, f"{type(error).__name__} at {places}")
