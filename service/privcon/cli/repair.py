"""The command `harden`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from privcon.cli.bundles import bundled
from privcon.cli.figures import show_edges
from privcon.cli.files import GraphFile, read_candidates
from privcon.cli.graph_output import Output, check_output, show_written, write_graph
from privcon.cli.options import AsJson, EitherAlgorithm
from privcon.cli.running import present, working
from privcon.cli.terminal import names, say
from privcon.inputs.validation import validate
from privcon_schemas import HardenRequest, HardenResult, PrivateAlgorithm

commands = typer.Typer()


@commands.command()
@bundled
def harden(
    network: GraphFile,
    output: Output = None,
    algorithm: EitherAlgorithm = PrivateAlgorithm.PRIVATE,
    coalition_size: Annotated[
        int, typer.Option(min=1, max=2, help="Protect against this many agents together.")
    ] = 1,
    candidates: Annotated[
        Path | None,
        typer.Option(
            help="The links allowed: a table or JSON list of source, target, cost. Default: any."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add few links, so that no small coalition exposes anyone."""
    from privcon.operations.harden import harden as add_links

    check_output(output, network.graph, candidates)

    with working() as context:
        graph = network.read(context, for_verdict=True)
        fields: dict[str, Any] = {
            "graph": graph,
            "algorithm": algorithm,
            "coalition_size": coalition_size,
            "candidates": candidates and read_candidates(candidates, graph, context),
        }
        context.progress("choosing links")
        result = add_links(validate(HardenRequest, fields, context), context)
        write_graph(result.graph, output, context)
    present(result, None if as_json else partial(_show_links, output=output))


def _show_links(result: HardenResult, output: Path | None) -> None:
    added = result.added_edges
    show_edges("new link from", added)
    bound = f"at least {result.lower_bound} needed"
    say(
        f"Links added: {len(added)}, at cost {result.total_cost:g} "
        f"({'proven best' if result.proven_optimal else bound}). "
        f"Still exposed: {names(result.still_exposed)}."
    )
    if result.still_splits:
        say(f"The coalition {names(result.still_splits)} still splits the others into groups.")
    show_written(output)
