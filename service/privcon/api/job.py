"""One request's work, from bytes to bytes. It runs in a job process."""

import faulthandler
import gc
import os
import signal
import sys
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from numpy.linalg import LinAlgError
from pydantic import BaseModel, ValidationError

from privcon.api.catalog import OPERATIONS
from privcon.api.replies import Reply, internal_error, problem
from privcon.errors import LimitError, NumericalError, RequestError
from privcon.formats.json_text import parse_json
from privcon.operations.context import Context
from privcon.operations.encoding import encode
from privcon.operations.validation import validate
from privcon_schemas import Limits


@dataclass(frozen=True)
class Job:
    """A request, still unparsed."""

    operation: str
    body: bytes
    query: dict[str, str]
    limits: Limits


def answer(job: Job) -> Reply:
    """The reply to a job. It raises nothing."""
    try:
        return Reply(200, encode(_perform(job)))
    except RequestError as error:
        return problem(error)
    except MemoryError:
        return problem(out_of_memory(job.limits))
    except (LinAlgError, OverflowError):
        return problem(NumericalError("The result"))
    except Exception as error:
        if isinstance(error, ValidationError) and error.errors()[0]["type"] == "finite_number":
            return problem(NumericalError("The result"))
        return internal_error(error)


def out_of_memory(limits: Limits) -> RequestError:
    return LimitError(
        "The work ran out of memory", "max_memory_bytes", limits.max_memory_bytes, "Ask for less"
    )


def _perform(job: Job) -> BaseModel:
    operation, context = OPERATIONS[job.operation], Context(job.limits)
    if operation.reads_file:
        return operation.function(job.body, validate(operation.input, job.query, context), context)
    if job.query:
        raise RequestError("invalid_request", "This operation takes its options in the JSON body.")
    if len(job.body) > job.limits.max_numbers:
        context.limit("max_numbers", job.body.count(b","), "items in its body", "Send less")
    return operation.function(validate(operation.input, parse_json(job.body), context), context)


def answer_in_process(job: Job) -> Reply:
    """`answer`, in a process that exits at the deadline, even from inside a solver."""
    silence, pipe = _prepare_process(job.limits.max_memory_bytes)
    faulthandler.dump_traceback_later(job.limits.deadline_seconds, exit=True, file=silence)
    os.dup2(silence, 1)  # replies travel on standard output, where solvers sometimes print
    try:
        return answer(job)
    finally:
        os.dup2(pipe, 1)
        faulthandler.cancel_dump_traceback_later()


@cache
def _prepare_process(most_memory: int) -> tuple[int, int]:
    """Returns descriptors of the null device and of the pipe to the server."""
    # A signal to the whole group must not cut jobs short; the server ends this process.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    gc.freeze()
    gc.set_threshold(1_000_000)  # large requests make many objects, and hardly a cycle
    if sys.platform == "linux":
        import resource

        pages_in_use = int(Path("/proc/self/statm").read_text().split()[5])
        ceiling = pages_in_use * resource.getpagesize() + most_memory
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if hard == resource.RLIM_INFINITY or ceiling < hard:
            resource.setrlimit(resource.RLIMIT_DATA, (ceiling, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold references
    silence = os.open(os.devnull, os.O_WRONLY)
    os.dup2(silence, 2)
    return silence, os.dup(1)
