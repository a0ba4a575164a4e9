"""The handlers behind `/v1`: check the key, read the body, hand it to a job."""

import hashlib
import hmac
from collections.abc import Awaitable, Callable

import anyio
from fastapi import Request, Response
from starlette.requests import ClientDisconnect

from privcon.api.catalog import Operation
from privcon.api.job import Job
from privcon.api.pool import JobPool
from privcon.api.replies import PROBLEM_JSON, Reply, problem
from privcon.errors import LimitError, RequestError
from privcon.operations.encoding import encode
from privcon.settings import Settings

_EXTRA_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}
_CLIENT_LEFT = Reply(499, b"", "client_disconnected")
_LONGEST_PAUSE_SECONDS = 20


def respond(request: Request, reply: Reply) -> Response:
    logged = {"code": reply.code, "trace": reply.trace}
    request.scope.get("log", {}).update({key: value for key, value in logged.items() if value})
    media_type = PROBLEM_JSON if reply.code else "application/json"
    return Response(reply.body, reply.status, _EXTRA_HEADERS.get(reply.status), media_type)


class Routes:
    """The handlers of one server worker."""

    def __init__(self, settings: Settings, pool: JobPool) -> None:
        self._limits = settings.limits
        self._pool = pool
        self._key = settings.api_key and _digest(settings.api_key.get_secret_value().encode())

    async def limits(self, request: Request) -> Response:
        self._authorise(request)
        return respond(request, Reply(200, encode(self._limits)))

    def handler(self, operation: Operation) -> Callable[[Request], Awaitable[Response]]:
        async def handle(request: Request) -> Response:
            self._authorise(request)
            with self._pool.admission():
                try:
                    body = await self._read_body(request)
                except ClientDisconnect:
                    return respond(request, _CLIENT_LEFT)
                job = Job(operation.id, body, dict(request.query_params), self._limits)
                return respond(request, await self._run_while_wanted(job, request))

        return handle

    def _authorise(self, request: Request) -> None:
        if not self._key:
            return
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        matches = hmac.compare_digest(_digest(token.strip().encode("latin-1")), self._key)
        if not matches or scheme.lower() != "bearer":
            detail = "This service needs its API key, as `Authorization: Bearer KEY`."
            raise RequestError("unauthorized", detail, status=401)

    async def _read_body(self, request: Request) -> bytes:
        most = self._limits.max_body_bytes
        too_large = LimitError("The body is too large", "max_body_bytes", most, "Send less")
        if int(request.headers.get("content-length", 0)) > most:
            raise too_large
        if "boundary=" in request.headers.get("content-type", ""):
            detail = "Send the bytes as the body, not as a form: curl --data-binary @FILE."
            raise RequestError("invalid_request", detail, status=400)
        chunks, size = [], 0
        give_up = anyio.current_time() + self._limits.deadline_seconds
        with anyio.move_on_after(
            min(_LONGEST_PAUSE_SECONDS, self._limits.deadline_seconds)
        ) as wait:
            async for chunk in request.stream():
                size += len(chunk)
                if size > most:
                    raise too_large
                chunks.append(chunk)
                wait.deadline = min(give_up, anyio.current_time() + _LONGEST_PAUSE_SECONDS)
            return b"".join(chunks)
        raise RequestError("request_timeout", "The body took too long to arrive.", status=408)

    async def _run_while_wanted(self, job: Job, request: Request) -> Reply:
        """Run the job, and stop it if the caller hangs up."""
        reply = _CLIENT_LEFT
        async with anyio.create_task_group() as tasks:

            async def watch_connection() -> None:
                await request.receive()
                tasks.cancel_scope.cancel()

            tasks.start_soon(watch_connection)
            try:
                reply = await self._pool.run(job)
            except RequestError as error:
                reply = problem(error)
            tasks.cancel_scope.cancel()
        return reply


def _digest(secret: bytes) -> bytes:
    """Digests have one length, so comparing them does not time the key's."""
    return hashlib.sha256(secret).digest()
