"""The commands `keygen`, `plan` and `join`. Only a plan or a result goes to stdout."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from privcon.cli.terminal import names, say, show_error, show_table
from privcon.errors import RequestError

if TYPE_CHECKING:
    from privcon.party import AverageResult, DispatchResult, Plan

commands = typer.Typer()


@commands.command()
def keygen(
    name: Annotated[str, typer.Argument(help="The party's name, as the others will see it.")],
    address: Annotated[
        str | None,
        typer.Option(help="HOST:PORT where the others reach it. Without one, it only dials out."),
    ] = None,
    folder: Annotated[Path, typer.Option(help="Where to write the two files.")] = Path(),
) -> None:
    """Make a party: NAME.key, to keep secret, and NAME.card, to hand round."""
    from privcon import party

    with _refusals():
        party.keygen(name, address=address, folder=folder)
    stem = folder / name
    say(f"Wrote {stem}.key, to keep secret, and {stem}.card, to hand round.", stderr=True)


@commands.command()
def plan(
    cards: Annotated[list[Path], typer.Argument(help="Every party's card.")],
    average: Annotated[bool, typer.Option("--average", help="Average lists of numbers.")] = False,
    dispatch: Annotated[
        bool, typer.Option("--dispatch", help="Find the least-cost outputs.")
    ] = False,
    demand_mw: Annotated[
        float | None, typer.Option(help="Demand that everyone knows, on top of private loads.")
    ] = None,
    no_units: Annotated[
        list[str] | None,
        typer.Option(help="A party known to have no adjustable generator. Repeat for more."),
    ] = None,
    algorithm: Literal["masked", "private"] = "masked",
    start_spread: Annotated[
        float | None,
        typer.Option(help="For `private`: the std of starts, well above any value. Default: 1e6."),
    ] = None,
    links: Annotated[
        Path | None, typer.Option(help="A graph file of the parties' names. Default: all linked.")
    ] = None,
    header: Annotated[
        bool | None,
        typer.Option(help="Whether the links have a header row. Default: detected."),
    ] = None,
    timeout: Annotated[
        float, typer.Option(help="Seconds to wait for all to join, and then for each round.")
    ] = 60,
) -> None:
    """Print the plan of a computation between real parties, and show who could expose whom."""
    from privcon import party

    if average == dispatch:
        raise typer.BadParameter("Give either --average or --dispatch.")
    with _refusals():
        made = party.make_plan(
            [party.Card.read(card) for card in cards],
            "average" if average else "dispatch",
            algorithm=algorithm,
            links=_read_links(links, header) if links else None,
            timeout=timeout,
            demand_mw=demand_mw,
            no_units=no_units or (),
            start_spread=start_spread,
        )
    _show_plan(made)
    sys.stdout.write(made.text())


@commands.command()
def join(
    plan: Annotated[Path, typer.Argument(help="The plan, the same at every party.")],
    key: Annotated[Path, typer.Option(help="This party's key file.")],
    input_file: Annotated[
        Path, typer.Option("--input", help="This party's private input, as JSON; - for stdin.")
    ],
    accept_exposure: Annotated[
        bool, typer.Option("--accept-exposure", help="Run a plan that exposes this party.")
    ] = False,
    listen: Annotated[
        str | None, typer.Option(help="HOST:PORT to listen on. Default: the card's address.")
    ] = None,
    transcript: Annotated[
        Path | None,
        typer.Option(help="Under `private`, save what was heard as an /observer-attack request."),
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show the plan, check the key and input, and stop.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")] = False,
) -> None:
    """Take part in a plan with a private input, and print the result."""
    from privcon import party
    from privcon.party.documents.files import read_input
    from privcon.party.joining import prepare

    with _refusals():
        agreed = party.Plan.read(plan)
        _show_plan(agreed)
        data = read_input(input_file)
        options: dict[str, Any] = {
            "accept_exposure": accept_exposure,
            "listen": listen,
            "transcript": transcript,
            "progress": lambda text: say(text, stderr=True),
        }
        if dry_run:
            _, ready = prepare(agreed, key, data, **options)
            say(f"Ready to join as {agreed.names[ready.me]}.", stderr=True)
            return
        result = party.join(agreed, key, data, **options)
    if as_json:
        sys.stdout.write(json.dumps(asdict(result)) + "\n")
    else:
        _show_result(result)


@contextmanager
def _refusals() -> Iterator[None]:
    from privcon.party import PartyError

    try:
        yield
    except (PartyError, RequestError) as error:
        show_error(error.detail)
        raise typer.Exit(1) from None
    except KeyboardInterrupt:
        show_error("Interrupted. There is no result.")
        raise typer.Exit(1) from None


def _read_links(path: Path, header: bool | None) -> list[tuple[str, str]]:
    from privcon.cli.running import read_bytes, read_settings
    from privcon.inputs.context import Context
    from privcon.operations.import_graph import import_graph
    from privcon.party.errors import reading
    from privcon_schemas import GraphFileOptions

    context = Context(read_settings().limits)
    data = read_bytes(path, context)
    with reading(str(path)):
        graph = import_graph(data, GraphFileOptions(header=header), context).graph
    edges = [edge for edge in graph.edges if edge.get("weight", 1)]
    pairs = {(edge["source"], edge["target"]) for edge in edges}
    if graph.directed and any((target, source) not in pairs for source, target in pairs):
        detail = f"{path} has one-way links, but links between parties go both ways."
        raise RequestError("invalid_plan", f"{detail} Save it as an undirected graph.")
    if any(edge.get("weight", 1) != 1 for edge in edges):
        context.warn("weights_ignored", f"The weights in {path} are ignored.")
    for warning in context.warnings:
        say(f"warning: {warning.detail}", stderr=True)
    return list(pairs)


def _show_plan(plan: "Plan") -> None:
    from privcon.party import exposure

    task = "an average"
    if plan.task == "dispatch":
        task = f"a dispatch of {plan.demand_mw:.12g} MW and any private loads"
    spread = f" (start spread {plan.start_spread:g})" if plan.start_spread else ""
    links = "all linked" if plan.links is None else f"on {len(plan.links)} links"
    found = exposure(plan)
    lines = [
        f"Plan: {task}, by `{plan.algorithm}`{spread}, between {names(plan.names)}, {links}.",
        f"Fingerprint: {plan.fingerprint}",
        *(f"Exposed: {name}, to {names(others)}." for name, others in found.exposed_to.items()),
    ]
    if not found.exposed_to:
        but = " by the links alone" if plan.task == "dispatch" else ""
        lines.append(f"No party is exposed to a single other{but}.")
    for line in [*lines, *(f"- {note}" for note in found.notes)]:
        say(line, stderr=True)


def _show_result(result: "AverageResult | DispatchResult") -> None:
    from privcon.party import AverageResult

    if isinstance(result, AverageResult):
        say(f"Average: {', '.join(f'{mean:.15g}' for mean in result.average)}")
        return
    if result.outputs_mw:
        rows = ((name, f"{output:.4f}") for name, output in result.outputs_mw.items())
        show_table(["generator", "MW"], rows, numeric=True)
    say(f"Price {result.price:.7g}. Line limits and losses are not modelled.")
