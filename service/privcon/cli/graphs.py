"""The commands about a graph alone: `inspect` and `reweight`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from privcon.cli.bundles import bundled
from privcon.cli.figures import show_edges, show_filled
from privcon.cli.files import GraphFile
from privcon.cli.graph_output import Output, check_output, show_written, write_graph
from privcon.cli.options import AsJson
from privcon.cli.running import present, working
from privcon.cli.terminal import names, say
from privcon.inputs.validation import validate
from privcon_schemas import (
    GraphRequest,
    GraphResult,
    InspectResult,
    ReweightMethod,
    ReweightRequest,
)

commands = typer.Typer()

_FIGURES = {
    "default step size": "default_step_size",
    "steps": "predicted_steps",
    "fastest step size": "fastest_step_size",
    "fewest steps": "fastest_predicted_steps",
    "stable below": "step_bound",
}


@commands.command()
@bundled
def inspect(network: GraphFile, as_json: AsJson = False) -> None:
    """Say whether consensus can run on a graph, and how fast."""
    from privcon.operations.inspect_graph import inspect_graph

    with working() as context:
        request = validate(GraphRequest, {"graph": network.read(context)}, context)
        context.progress("inspecting")
        result = inspect_graph(request, context)
    present(result, None if as_json else _show_inspection)


@commands.command()
@bundled
def reweight(
    network: GraphFile,
    output: Output = None,
    method: Annotated[
        ReweightMethod | None,
        typer.Option(help="Default: balance for a digraph, and otherwise metropolis."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Give the links new weights: to speed up an undirected graph, or to balance a digraph."""
    from privcon.operations.reweight import reweight as give_weights

    check_output(output, network.graph)

    with working() as context:
        graph = network.read(context)
        context.warnings[:] = [one for one in context.warnings if one.code != "not_weight_balanced"]
        fitting = ReweightMethod.BALANCE if graph.directed else ReweightMethod.METROPOLIS
        fields = {"graph": graph, "method": method or fitting}
        context.progress("choosing weights")
        result = give_weights(validate(ReweightRequest, fields, context), context)
        write_graph(result.graph, output, context)
    present(result, None if as_json else partial(_show_weights, output=output))


def _show_inspection(result: InspectResult) -> None:
    columns = {"algorithm": list(result.algorithms)}
    for header, field in _FIGURES.items():
        figures = (getattr(one, field) for one in result.algorithms.values())
        columns[header] = ["" if figure is None else f"{figure:,.7g}" for figure in figures]
    show_filled(columns)
    if not result.strongly_connected:
        for number, part in enumerate(result.components, 1):
            say(f"Part {number}: {names(part)}")
    say(
        f"{result.agent_count:,} agents and {result.edge_count:,} "
        f"{'directed' if result.directed else 'undirected'} edges. "
        f"Consensus {'can' if result.usable else 'cannot'} run on this graph."
    )


def _show_weights(result: GraphResult, output: Path | None) -> None:
    if not output:
        show_edges("from", result.graph.edges)
    show_written(output)
