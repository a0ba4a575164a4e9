"""Running jobs in separate processes, behind a bounded queue.

Parsers and solvers hold the interpreter lock and cannot be interrupted, so only a process keeps
the event loop free and can be stopped at a deadline.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import anyio
from anyio import to_process

from privcon.api.job import Job, answer_in_process, out_of_memory
from privcon.api.replies import Reply
from privcon.errors import RequestError
from privcon_schemas import Limits


class JobPool:
    """One server worker's job processes, started on demand."""

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._admitted = 0
        self._turns = anyio.Semaphore(limits.max_concurrent_jobs, fast_acquire=True)
        self._processes = anyio.CapacityLimiter(limits.max_concurrent_jobs)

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

    async def run(self, job: Job) -> Reply:
        """Cancelling this kills the job's process."""
        deadline = self._limits.deadline_seconds
        try:
            with anyio.fail_after(deadline):
                await self._turns.acquire()
        except TimeoutError:
            raise _busy() from None
        began = time.monotonic()
        try:
            return await to_process.run_sync(
                answer_in_process, job, cancellable=True, limiter=self._processes
            )
        except anyio.BrokenWorkerProcess:
            if time.monotonic() - began < deadline:
                raise out_of_memory(self._limits) from None
            raise RequestError(
                "deadline_exceeded",
                f"The work was stopped at the limit deadline_seconds = {deadline:g}. Ask for "
                "fewer steps, agents or intervals, or raise PRIVCON_DEADLINE_SECONDS.",
            ) from None
        finally:
            self._turns.release()


def _busy() -> RequestError:
    return RequestError("busy", "The queue is full. Try again shortly.", status=503)
