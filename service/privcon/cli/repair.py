"""The command `harden`."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from pydantic import BaseModel

from privcon.cli.bundles import bundled
from privcon.cli.figures import show_filled
from privcon.cli.files import GraphFile, read_json
from privcon.cli.options import AsJson, EitherAlgorithm
from privcon.cli.running import run, validated, write_bytes
from privcon.cli.spreadsheets import csv_text
from privcon.cli.terminal import names, say, show_warnings
from privcon.errors import RequestError
from privcon_schemas import Graph, GraphFileOptions, HardenRequest, HardenResult, PrivateAlgorithm

if TYPE_CHECKING:
    from privcon.inputs.context import Context

commands = typer.Typer()


@commands.command()
@bundled
def harden(
    network: GraphFile,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Write the new graph here, as .json or .csv."),
    ] = None,
    algorithm: EitherAlgorithm = PrivateAlgorithm.PRIVATE,
    coalition_size: Annotated[
        int, typer.Option(min=1, max=2, help="Protect against this many agents together.")
    ] = 1,
    candidates: Annotated[
        Path | None,
        typer.Option(
            help="The links allowed, as a JSON list of {source, target, cost}. Default: any."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add few links, so that no small coalition exposes anyone."""
    from privcon.operations.harden import harden as add_links

    if output and output.suffix.lower() not in (".json", ".csv"):
        raise typer.BadParameter("--output must end in .json or .csv. To pipe, use --json.")
    if output and output.resolve() == network.graph.resolve():
        raise typer.BadParameter("--output would overwrite the graph that is read. Name another.")

    def work(context: "Context") -> BaseModel:
        fields: dict[str, Any] = {
            "graph": network.read(context, for_verdict=True),
            "algorithm": algorithm,
            "coalition_size": coalition_size,
            "candidates": candidates and read_json(candidates, context),
        }
        context.progress("choosing links")
        result = add_links(validated(HardenRequest, fields, context), context)
        if output:
            _write_graph(result.graph, output, context)
        return result

    run(work, None if as_json else partial(_show_links, output=output))


def _write_graph(graph: Graph, path: Path, context: "Context") -> None:
    from privcon.results.encoding import encode

    data = _as_csv(graph, context) if path.suffix.lower() == ".csv" else encode(graph) + b"\n"
    write_bytes(path, data)


def _as_csv(graph: Graph, context: "Context") -> bytes:
    """An edge list, provided that it reads back the same: an id that had to be defused does not."""
    from privcon.formats.graphs.graph_file import read_graph_file
    from privcon.formats.source import open_source

    kind = ["Directed"] if graph.directed else []
    header = ["source", "target", "weight", *["type"] * len(kind)]
    rows = ([e["source"], e["target"], e.get("weight", 1), *kind] for e in graph.edges)
    data = csv_text([header, *rows], "\n").encode("utf-8-sig")
    with suppress(RequestError):
        source = open_source(data, None, context.limits, lambda _code, _detail: None)
        if read_graph_file(source, GraphFileOptions())[0].edges == graph.edges:
            return data
    raise RequestError("invalid_file", "This graph's ids would not survive as CSV. Write .json.")


def _show_links(result: HardenResult, output: Path | None) -> None:
    added = result.added_edges
    show_filled(
        {
            "new link from": [edge["source"] for edge in added],
            "to": [edge["target"] for edge in added],
            "weight": [f"{edge.get('weight', 1):g}" for edge in added],
        }
    )
    bound = f"at least {result.lower_bound} needed"
    say(
        f"Edges added: {len(added)}, at cost {result.total_cost:g} "
        f"({'proven best' if result.proven_optimal else bound}). "
        f"Still exposed: {names(result.still_exposed)}."
    )
    if result.still_splits:
        say(f"The coalition {names(result.still_splits)} still splits the others into groups.")
    say(f"Wrote {output}." if output else "Give --output FILE to write the new graph.")
    show_warnings(result)
