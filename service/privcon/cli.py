"""The command line. The numerical libraries load only once a command needs them."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer
from pydantic import BaseModel, ValidationError

from privcon import __version__, terminal
from privcon.errors import RequestError
from privcon.settings import Settings
from privcon_schemas import (
    Algorithm,
    DispatchRequest,
    FileOptions,
    Graph,
    GraphFileOptions,
    GraphFormat,
    GraphRequest,
    PrivacyCheckRequest,
)

if TYPE_CHECKING:
    from privcon.operations.context import Context

Result = TypeVar("Result", bound=BaseModel)

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they would print local variables, which hold references
)

GraphFile = Annotated[
    Path, typer.Argument(help="CSV, node-link JSON, GraphML, GML or a MATPOWER case; - for stdin.")
]
Attackers = Annotated[
    list[str] | None, typer.Option("--attacker", help="An attacking agent. Repeat for a coalition.")
]
Taps = Annotated[list[str] | None, typer.Option("--tap", help="An agent that is overheard.")]
Format = Annotated[GraphFormat | None, typer.Option("--format", help="Default: detected.")]
Directed = Annotated[
    bool | None, typer.Option("--directed/--undirected", help="Default: what the file says.")
]
Encoding = Annotated[str | None, typer.Option(help="The file's encoding. Default: detected.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the API's JSON instead of a table.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Private average consensus: who is protected, who is exposed, and least-cost dispatch."""


@app.command()
def serve(
    host: Annotated[str, typer.Option(help="0.0.0.0 serves other machines too.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, help="Server processes.")] = 1,
) -> None:
    """Run the HTTP service."""
    from privcon.api import server

    server.serve(host, port, workers, _settings())


@app.command()
def openapi() -> None:
    """Print the OpenAPI document."""
    from privcon.api.openapi import document_text

    sys.stdout.write(document_text())


@app.command()
def check(
    graph: GraphFile,
    attackers: Attackers = None,
    taps: Taps = None,
    known: Annotated[
        list[str] | None, typer.Option(help="An agent whose reference the attacker knows.")
    ] = None,
    public_starts: Annotated[
        bool, typer.Option("--public-starts", help="The attacker knows the starts.")
    ] = False,
    algorithm: Algorithm = Algorithm.PRIVATE,
    file_format: Format = None,
    directed: Directed = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Say who is protected from an attacker."""
    from privcon.operations.privacy_check import privacy_check

    if not attackers and not taps:
        raise typer.BadParameter("Name the attacker with --attacker ID, or --tap ID.")
    attacker = {
        "agents": attackers or [],
        "taps": taps or [],
        "known_references": known or [],
        "knows_initial_states": public_starts,
    }

    def work(context: "Context") -> BaseModel:
        read = _read_graph(graph, file_format, directed, encoding, context)
        fields = {"graph": read, "attacker": attacker, "algorithm": algorithm}
        context.progress("deciding")
        return privacy_check(_validate(PrivacyCheckRequest, fields, context), context)

    _run(work, None if as_json else terminal.show_check)


@app.command()
def audit(
    graph: GraphFile,
    file_format: Format = None,
    directed: Directed = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Find who can expose each agent."""
    from privcon.operations.repair import privacy_audit

    def work(context: "Context") -> BaseModel:
        read = _read_graph(graph, file_format, directed, encoding, context)
        context.progress("searching for coalitions")
        return privacy_audit(GraphRequest(graph=read), context)

    _run(work, None if as_json else terminal.show_audit)


@app.command()
def dispatch(
    case: Annotated[Path, typer.Argument(help="A MATPOWER .m case; - for stdin.")],
    attackers: Attackers = None,
    taps: Taps = None,
    seed: Annotated[int | None, typer.Option(help="Makes the run repeatable.")] = None,
    encoding: Encoding = None,
    as_json: AsJson = False,
) -> None:
    """Find the least-cost outputs through private consensus, without line limits or losses."""
    from privcon.operations.dispatch import dispatch as run_dispatch
    from privcon.operations.imports import import_dispatch

    attacker = {"agents": attackers or [], "taps": taps or []} if attackers or taps else None

    def work(context: "Context") -> BaseModel:
        options = _validate(FileOptions, {"encoding": encoding}, context)
        problem = import_dispatch(_read_bytes(case, context), options, context).problem
        fields = {**dict(problem), "attacker": attacker, "seed": seed}
        result = run_dispatch(_validate(DispatchRequest, fields, context), context)
        if not result.converged:
            raise RequestError("not_converged", result.warnings[-1].detail)
        return result

    _run(work, None if as_json else terminal.show_dispatch)


def _settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        fault = error.errors()[0]
        terminal.show_error(f"PRIVCON_{str(fault['loc'][0]).upper()}: {fault['msg']}.")
        raise typer.Exit(1) from None


def _validate(model: type[Result], fields: dict[str, Any], context: "Context") -> Result:
    from privcon.operations.validation import validate

    return validate(model, fields, context)


def _read_bytes(path: Path, context: "Context") -> bytes:
    context.progress("reading the file")
    most = context.limits.max_body_bytes
    try:
        with sys.stdin.buffer if str(path) == "-" else path.open("rb") as file:
            data = file.read(most + 1)
    except OSError as error:
        raise RequestError("invalid_file", f"Cannot read {path}: {error.strerror}.") from None
    context.limit("max_body_bytes", len(data), "or more bytes", "Use a smaller file")
    return data


def _read_graph(
    path: Path,
    file_format: GraphFormat | None,
    directed: bool | None,
    encoding: str | None,
    context: "Context",
) -> Graph:
    from privcon.operations.imports import import_graph

    fields = {"format": file_format, "directed": directed, "encoding": encoding}
    options = _validate(GraphFileOptions, fields, context)
    return import_graph(_read_bytes(path, context), options, context).graph


def _run(work: Callable[["Context"], BaseModel], show: Callable[[Any], None] | None) -> None:
    """Do the work, then print its result as a table, or as JSON if there is no `show`."""
    from privcon.operations.context import Context
    from privcon.operations.encoding import encode

    limits = _settings().limits
    try:
        with terminal.progress() as report:
            result = work(Context(limits, report))
    except RequestError as error:
        terminal.show_error(error.detail)
        raise typer.Exit(1) from None
    if show is None:
        sys.stdout.buffer.write(encode(result) + b"\n")
    else:
        show(type(result).model_validate_json(encode(result)))


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a code page may lack an id's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    app()
