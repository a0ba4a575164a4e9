"""The option `--output`: a new graph, written so that the other commands read it."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from privcon.cli.running import write_bytes
from privcon.cli.spreadsheets import csv_text
from privcon.cli.terminal import say
from privcon.errors import RequestError
from privcon.inputs.context import Context
from privcon.results.encoding import encode
from privcon_schemas import Graph, GraphFileOptions

Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="Write the new graph here, as .json or .csv.")
]


def check_output(output: Path | None, *inputs: Path | None) -> None:
    if output and output.suffix.lower() not in (".json", ".csv"):
        raise typer.BadParameter("--output must end in .json or .csv. To pipe, use --json.")
    if output and output.resolve() in [path.resolve() for path in inputs if path]:
        raise typer.BadParameter("--output would overwrite a file that is read. Name another.")


def write_graph(graph: Graph, path: Path | None, context: Context) -> None:
    if path:
        as_csv = path.suffix.lower() == ".csv"
        write_bytes(path, _as_csv(graph, context) if as_csv else encode(graph) + b"\n")


def show_written(output: Path | None) -> None:
    say(f"Wrote {output}." if output else "Give --output FILE to write the new graph.")


def _as_csv(graph: Graph, context: Context) -> bytes:
    """An edge list, provided that it reads back the same: an id that had to be defused does not."""
    from privcon.formats.graphs.graph_file import read_graph_file
    from privcon.formats.source import open_source

    kind = ["Directed"] if graph.directed else []
    header = ["source", "target", "weight", *["type"] * len(kind)]
    rows = ([e["source"], e["target"], e.get("weight", 1), *kind] for e in graph.edges)
    data = csv_text([header, *rows], "\n").encode("utf-8-sig")
    with suppress(RequestError):
        source = open_source(data, None, context.limits, lambda _code, _detail: None)
        back = read_graph_file(source, GraphFileOptions())[0]
        if back.edges == graph.edges and len(back.nodes or ()) == len(graph.nodes or ()):
            return data
    raise RequestError("invalid_file", "This graph's ids would not survive as CSV. Write .json.")
