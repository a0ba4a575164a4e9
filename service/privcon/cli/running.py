"""What every command does: read the settings and a file, work, and print."""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from privcon.cli import terminal
from privcon.errors import NumericalError, RequestError
from privcon.formats.disk import read_bounded
from privcon.settings import Settings, bad_setting

if TYPE_CHECKING:
    from privcon.inputs.context import Context
    from privcon_schemas import Notice

Result = TypeVar("Result", bound=BaseModel)


def read_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        terminal.show_error(bad_setting(error))
        raise typer.Exit(1) from None


def validated(model: type[Result], fields: dict[str, Any], context: "Context") -> Result:
    from privcon.inputs.validation import validate

    return validate(model, fields, context)


def read_bytes(path: Path, context: "Context") -> bytes:
    context.progress("reading the file")
    data = read_bounded(path, context.limits.max_body_bytes, stdin=str(path) == "-")
    context.limit("max_body_bytes", len(data), "or more bytes", "Use a smaller file")
    return data


def write_bytes(path: Path, data: bytes) -> None:
    try:
        path.write_bytes(data)
    except OSError as error:
        raise RequestError("invalid_file", f"Cannot write {path}: {error.strerror}.") from None


def run(work: Callable[["Context"], BaseModel], show: Callable[[Any], None] | None) -> None:
    """Do the work, then print its result as a table, or as JSON if there is no `show`."""
    from numpy.linalg import LinAlgError

    from privcon.inputs.context import Context
    from privcon.results.encoding import encode

    limits = read_settings().limits
    notices: list[Notice] = []
    try:
        # Python's own warnings quote source lines. Those that matter are in the result.
        with terminal.progress() as report, warnings.catch_warnings(action="ignore"):
            result = work(Context(limits, report, notices))
    except RequestError as error:
        for notice in notices:  # how a file was read is often the cause
            if notice.detail != error.detail:
                terminal.show_warning(notice.detail)
        terminal.show_error(error.detail, error.faults[0][0])
        raise typer.Exit(1) from None
    except (LinAlgError, OverflowError, ValidationError) as error:
        if isinstance(error, ValidationError) and error.errors()[0]["type"] != "finite_number":
            raise
        terminal.show_error(NumericalError("The result").detail)
        raise typer.Exit(1) from None
    if show is None:
        sys.stdout.buffer.write(encode(result) + b"\n")
    else:
        show(type(result).model_validate_json(encode(result)))
