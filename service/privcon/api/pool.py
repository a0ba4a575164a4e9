"""Running jobs in separate processes, behind a bounded queue.

Parsers and solvers hold the interpreter lock and cannot be interrupted, so only a process keeps
the event loop free and can be stopped at a deadline.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

from privcon.api.job import out_of_memory
from privcon.api.process import JobProcess
from privcon.api.replies import Reply
from privcon.errors import RequestError
from privcon_schemas import Limits


class JobPool:
    """One server worker's job processes, started on demand."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._admitted = 0
        self._turns = asyncio.Semaphore(limits.max_concurrent_jobs)
        self._idle: list[JobProcess] = []

    async def warm_up(self) -> None:
        self._idle.append(await self._take())

    def close(self) -> None:
        while self._idle:
            self._idle.pop().stop()

    @contextmanager
    def admission(self) -> Iterator[None]:
        """A place in the queue. It is taken before the body is read, which bounds memory."""
        if self._admitted >= self._limits.max_concurrent_jobs + self._limits.max_queued_jobs:
            raise _busy()
        self._admitted += 1
        try:
            yield
        finally:
            self._admitted -= 1

    async def run(self, operation: str, query: dict[str, str], body: bytes) -> Reply:
        """Cancelling this kills the job's process."""
        try:
            async with asyncio.timeout(self._limits.deadline_seconds):
                await self._turns.acquire()
        except TimeoutError:
            raise _busy() from None
        try:
            return await self._run_on(await self._take(), operation, query, body)
        finally:
            self._turns.release()

    async def _take(self) -> JobProcess:
        while self._idle:
            process = self._idle.pop()
            if process.alive:
                return process
            process.stop()
        process = JobProcess(self._limits)
        try:
            await process.ready()
        except BaseException as error:
            process.stop()
            if isinstance(error, ConnectionError):
                raise _busy() from None
            raise
        return process

    async def _run_on(
        self, process: JobProcess, operation: str, query: dict[str, str], body: bytes
    ) -> Reply:
        deadline = self._limits.deadline_seconds
        try:
            async with asyncio.timeout(deadline):
                reply = await process.run(operation, query, body)
        except BaseException as error:
            terminated = process.stop()
            if isinstance(error, TimeoutError):
                raise RequestError(
                    "deadline_exceeded",
                    f"The work was stopped at the limit deadline_seconds = {deadline:g}. Ask for "
                    "fewer steps, agents or intervals, or raise PRIVCON_DEADLINE_SECONDS.",
                ) from None
            if isinstance(error, ConnectionError):  # libraries abort when they cannot allocate
                raise _busy() if terminated else out_of_memory(self._limits) from None
            raise
        self._idle.append(process)
        return reply


def _busy() -> RequestError:
    return RequestError("busy", "The service is busy. Try again shortly.", status=503)
