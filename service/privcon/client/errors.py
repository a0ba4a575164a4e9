"""What a call can fail with. No message shows a key, a password or a private value.

PrivConError
    TransportError           no answer, or one that is not PrivCon's
    ProblemError             a problem document: `.problem`, `.code`, `.parties`
        InvalidRequestError  400, 413, 422
            LimitExceededError
        AuthenticationError  401
        BusyError            503, after the retries; 409 from a party in another run
        BrokenRunError       502: a run between parties broke off
"""

import privcon_schemas as wire
from privcon.errors import printable


class PrivConError(Exception):
    """Any failure of a call."""


class TransportError(PrivConError):
    """The service did not answer, or something else answered for it."""


class ProblemError(PrivConError):
    """The service answered with a problem document."""

    def __init__(self, problem: wire.Problem) -> None:
        super().__init__(problem)
        self.problem = problem
        self.code = problem.code
        self.parties = problem.parties or []

    def __str__(self) -> str:
        return printable(f"{self.code}: {self.problem.detail}")


class InvalidRequestError(ProblemError):
    """The request must change. `problem.errors` points to each fault."""


class LimitExceededError(InvalidRequestError):
    """The request is too large or too slow for the service's limits."""


class AuthenticationError(ProblemError):
    """The API key is missing or wrong."""


class BusyError(ProblemError):
    """The service stayed busy through every retry, or its party cannot do a run now."""


class BrokenRunError(ProblemError):
    """A run between parties broke off. `parties` names those at fault, if anyone can tell."""


_ERRORS: dict[str | int, type[ProblemError]] = {
    "limit_exceeded": LimitExceededError,
    "deadline_exceeded": LimitExceededError,
    **dict.fromkeys((400, 413, 422), InvalidRequestError),
    401: AuthenticationError,
    **dict.fromkeys((409, 503), BusyError),
    502: BrokenRunError,
}


def error_for(problem: wire.Problem) -> ProblemError:
    return (_ERRORS.get(problem.code) or _ERRORS.get(problem.status, ProblemError))(problem)
