"""A typed client for the PrivCon service.

    with Client("http://127.0.0.1:8000") as client:
        request = PrivacyCheckRequest(graph=from_networkx(g), attacker=Attacker(agents=["5"]))
        print(client.privacy_check(request).exposed)

Its exceptions:

    PrivConError
        TransportError           no answer, or one that is not PrivCon's
        ProblemError             a problem document: `.problem`, `.code`
            InvalidRequestError  400, 413, 422
                LimitExceededError
            AuthenticationError  401
            BusyError            503, after the retries
"""

import time
from typing import Any, Self, TypeVar

import httpx
from pydantic import BaseModel, ValidationError

import privcon_schemas as wire

Answer = TypeVar("Answer", bound=BaseModel)

_TIMEOUT = httpx.Timeout(250, connect=5)  # a request may queue for one deadline and run for one
_LONGEST_WAIT_SECONDS = 10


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

    def __str__(self) -> str:
        return f"{self.code}: {self.problem.detail}"


class InvalidRequestError(ProblemError):
    """The request must change. `problem.errors` points to each fault."""


class LimitExceededError(InvalidRequestError):
    """The request is too large or too slow for the service's limits."""


class AuthenticationError(ProblemError):
    """The API key is missing or wrong."""


class BusyError(ProblemError):
    """The service stayed busy through every retry."""


_ERRORS: dict[str | int, type[ProblemError]] = {
    "limit_exceeded": LimitExceededError,
    "deadline_exceeded": LimitExceededError,
    **dict.fromkeys((400, 413, 422), InvalidRequestError),
    401: AuthenticationError,
    503: BusyError,
}


def from_networkx(graph: Any, *, weight: str | None = "weight") -> wire.Graph:
    """A networkx graph on the wire. Ids are `str(node)`; `weight=None` gives unit weights."""
    edges = [
        wire.Edge(source=str(source), target=str(target), weight=float(data.get(weight, 1)))
        for source, target, data in graph.edges(data=True)
    ]
    return wire.Graph(
        nodes=[str(node) for node in graph], edges=edges, directed=graph.is_directed()
    )


class Client:
    """A method for each operation. A 503 is retried up to `retries` times."""

    def __init__(
        self,
        base_url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float | httpx.Timeout | None = _TIMEOUT,
        retries: int = 3,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else None
        self._http = httpx.Client(
            base_url=base_url, headers=headers, timeout=timeout, transport=transport
        )
        self._retries = retries

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def simulate(self, request: wire.SimulateRequest) -> wire.SimulateResult:
        return self._post("/v1/simulate", request, wire.SimulateResult)

    def compare(self, request: wire.CompareRequest) -> wire.CompareResult:
        return self._post("/v1/compare", request, wire.CompareResult)

    def privacy_check(self, request: wire.PrivacyCheckRequest) -> wire.PrivacyCheckResult:
        return self._post("/v1/privacy-check", request, wire.PrivacyCheckResult)

    def generate_twins(self, request: wire.TwinsRequest) -> wire.TwinsResult:
        return self._post("/v1/generate-indistinguishable-references", request, wire.TwinsResult)

    def observer_attack(self, request: wire.AttackRequest) -> wire.AttackResult:
        return self._post("/v1/observer-attack", request, wire.AttackResult)

    def privacy_audit(self, request: wire.GraphRequest) -> wire.AuditResult:
        return self._post("/v1/privacy-audit", request, wire.AuditResult)

    def harden(self, request: wire.HardenRequest) -> wire.HardenResult:
        return self._post("/v1/graphs/harden", request, wire.HardenResult)

    def inspect_graph(self, request: wire.GraphRequest) -> wire.InspectResult:
        return self._post("/v1/graphs/inspect", request, wire.InspectResult)

    def reweight(self, request: wire.ReweightRequest) -> wire.GraphResult:
        return self._post("/v1/graphs/reweight", request, wire.GraphResult)

    def dispatch(self, request: wire.DispatchRequest) -> wire.DispatchResult:
        return self._post("/v1/dispatch", request, wire.DispatchResult)

    def start_agent(self, request: wire.AgentStartRequest) -> wire.AgentResult:
        return self._post("/v1/agent/start", request, wire.AgentResult)

    def step_agent(self, request: wire.AgentStepRequest) -> wire.AgentResult:
        return self._post("/v1/agent/step", request, wire.AgentResult)

    def import_graph(
        self,
        data: bytes,
        *,
        format: wire.GraphFormat | None = None,
        directed: bool | None = None,
        encoding: str | None = None,
    ) -> wire.GraphImportResult:
        options = {"format": format, "directed": directed, "encoding": encoding}
        return self._call("/v1/graphs/import", data, wire.GraphImportResult, **options)

    def import_dispatch(
        self, data: bytes, *, encoding: str | None = None
    ) -> wire.DispatchImportResult:
        return self._call("/v1/dispatch/import", data, wire.DispatchImportResult, encoding=encoding)

    def limits(self) -> wire.Limits:
        return self._call("/v1/limits", None, wire.Limits)

    def health(self) -> wire.Health:
        return self._call("/healthz", None, wire.Health)

    def _post(self, path: str, request: BaseModel, answer: type[Answer]) -> Answer:
        return self._call(path, request.model_dump_json(exclude_defaults=True).encode(), answer)

    def _call(self, path: str, body: bytes | None, answer: type[Answer], **query: Any) -> Answer:
        params = {name: value for name, value in query.items() if value is not None}
        method = "GET" if body is None else "POST"
        for attempt in range(max(self._retries, 0) + 1):
            try:
                response = self._http.request(method, path, content=body, params=params)
            except httpx.HTTPError as error:
                raise TransportError(f"No answer from {self._http.base_url}: {error}") from error
            if response.status_code != 503 or attempt >= self._retries:
                break
            asked = response.headers.get("Retry-After", "")
            wait = (int(asked) if asked.isdecimal() else 1) * 2**attempt
            time.sleep(min(wait, _LONGEST_WAIT_SECONDS))
        try:
            if response.is_success:
                return answer.model_validate_json(response.content)
            problem = wire.Problem.model_validate_json(response.content)
        except ValidationError as error:
            raise TransportError(f"HTTP {response.status_code}, but not from PrivCon.") from error
        raise (_ERRORS.get(problem.code) or _ERRORS.get(problem.status, ProblemError))(problem)
