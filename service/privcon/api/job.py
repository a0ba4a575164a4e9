"""One request's work, from bytes to bytes. It runs in a job process, or in a local client."""

from dataclasses import dataclass

from pydantic import BaseModel

from privcon.api.catalog import OPERATIONS
from privcon.api.replies import Reply, internal_error, problem
from privcon.errors import LimitError, NumericalError, RequestError
from privcon.formats.json_text import parse_json
from privcon.formats.packing import gunzip
from privcon.inputs.context import Context
from privcon.inputs.validation import validate
from privcon.results.encoding import encode
from privcon.results.numerical import is_numerical
from privcon_schemas import Limits


@dataclass(frozen=True)
class Job:
    """A request, still unparsed."""

    operation: str
    body: bytes
    query: dict[str, str]
    limits: Limits
    gzipped: bool = False
    """True if the request's `Content-Encoding` says so."""


def answer(job: Job) -> Reply:
    """The reply to a job. It raises nothing."""
    try:
        return Reply(200, encode(_perform(job)))
    except RequestError as error:
        return problem(error)
    except MemoryError:
        return problem(out_of_memory(job.limits))
    except Exception as error:
        if is_numerical(error):
            return problem(NumericalError("The result"))
        return internal_error(error)


def out_of_memory(limits: Limits) -> RequestError:
    return LimitError(
        "The work ran out of memory", "max_memory_bytes", limits.max_memory_bytes, "Ask for less"
    )


def too_large(limits: Limits) -> RequestError:
    return LimitError("The body is too large", "max_body_bytes", limits.max_body_bytes, "Send less")


def _perform(job: Job) -> BaseModel:
    operation, context = OPERATIONS[job.operation], Context(job.limits)
    # A file's reader unpacks the file itself; JSON is unpacked even without the header.
    body = gunzip(job.body, job.limits) if job.gzipped or not operation.reads_file else job.body
    if operation.reads_file:
        return operation.function(body, validate(operation.input, job.query, context), context)
    if job.query:
        raise RequestError("invalid_request", "This operation takes its options in the JSON body.")
    if len(body) > job.limits.max_numbers:
        context.limit("max_numbers", body.count(b","), "items in its body", "Send less")
    return operation.function(validate(operation.input, parse_json(body), context), context)
