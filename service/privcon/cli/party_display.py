"""A party's plan, progress and result, for a person at a terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from rich.console import Console

from privcon.cli.terminal import names, say, show_table, show_warning

if TYPE_CHECKING:
    from privcon.party import GridResult, PeriodsResult, Plan
    from privcon.party.participant import Participant
    from privcon.party.results import AnyResult

_QUIET_SECONDS = 10
_MOST_OUTPUT_COLUMNS = 6
_NO_LINES = "Line limits and losses are not modelled."


def show_plan(plan: "Plan") -> None:
    from privcon.party import exposure

    spread = f" (start spread {plan.start_spread:g})" if plan.start_spread else ""
    links = "all linked" if plan.links is None else f"on {len(plan.links)} links"
    recurring = " It is recurring, so each run needs a label." if plan.recurring else ""
    found = exposure(plan)
    lines = [
        f"Plan: {_task(plan)}, by `{plan.algorithm}`{spread}, between {names(plan.names)}, "
        f"{links}.{recurring}",
        f"Fingerprint: {plan.fingerprint}",
        *(f"Exposed: {name}, to {names(others)}." for name, others in found.exposed_to.items()),
    ]
    if not found.exposed_to:
        open_totals = plan.task == "dispatch" and plan.algorithm != "sealed"
        but = " by the links alone" if open_totals else ""
        lines.append(f"No party is exposed to a single other{but}.")
    for line in [*lines, *(f"- {note}" for note in found.notes)]:
        say(line, stderr=True)


def _task(plan: "Plan") -> str:
    if plan.task == "average":
        return "an average"
    least, most = min(plan.demands), max(plan.demands)
    demand = f"{least:.12g}" if least == most else f"{least:.12g} to {most:.12g}"
    where = f" on a grid of {len(plan.grid['lines']):,} lines" if plan.grid else ""
    when = f" in each of {plan.periods} periods" if plan.periods else ""
    return f"a dispatch of {demand} MW and any private loads{where}{when}"


def show_readiness(plan: "Plan", ready: "Participant", listen: str | None, run: str | None) -> None:
    me, cards = ready.me, plan.parties
    others = plan.topology.neighbours[me]
    dialled = [f"{cards[n].name} at {cards[n].address}" for n in others if plan.dials(me, n)]
    callers = [cards[n].name for n in others if not plan.dials(me, n)]
    lines = [
        f"Ready to join as {cards[me].name}{'' if run is None else f', in the run {run!r}'}.",
        f"Input: {ready.work.summary}.",
        f"Timeout: {plan.timeout:g} s.",
        f"Dials: {names(dialled)}.",
    ]
    if address := listen or cards[me].address:
        known = "" if address == cards[me].address else f" (the card says {cards[me].address})"
        lines.append(f"Listens on {address}{known}, which is free, for: {names(callers)}.")
    for line in lines:
        say(line, stderr=True)


@contextmanager
def reporting() -> Iterator[Callable[[str], None]]:
    """Shows a run's news. How far it has come is a spinner on a terminal, or else a rare line."""
    from privcon.party.joining import WORKING

    console, spoke = Console(stderr=True), time.monotonic()
    with ExitStack() as stack:
        spinner = cache(lambda: stack.enter_context(console.status("")))

        def report(text: str) -> None:
            nonlocal spoke
            if text.startswith("warning: "):
                show_warning(text.removeprefix("warning: "))
            elif not text.startswith(WORKING):
                say(text, stderr=True)
            elif console.is_terminal:
                spinner().update(text)
            elif time.monotonic() > spoke + _QUIET_SECONDS:
                spoke = time.monotonic()
                say(text, stderr=True)

        yield report


def show_result(result: "AnyResult") -> None:
    from privcon.party import AverageResult, DispatchResult, PeriodsResult

    if isinstance(result, AverageResult):
        say(f"Average: {', '.join(f'{mean:.15g}' for mean in result.average)}")
    elif isinstance(result, DispatchResult):
        _show_numbers("generator", "MW", result.outputs_mw, ".4f")
        say(f"Price {result.price:.7g}. {_NO_LINES}")
    elif isinstance(result, PeriodsResult):
        _show_periods(result)
    else:
        _show_grid(result)
    run = "" if result.run is None else f" in the run {result.run!r},"
    say(f"Computed by {names(result.parties)},{run} under {result.fingerprint}.", stderr=True)


def _show_numbers(key: str, unit: str, numbers: dict[str, float], form: str) -> None:
    if numbers:
        rows = ((name, format(number, form)) for name, number in numbers.items())
        show_table([key, unit], rows, numeric=True)


def _show_periods(result: "PeriodsResult") -> None:
    """A column for each generator, in as many tables as it takes."""
    ids = list(result.periods[0].outputs_mw)
    for start in range(0, len(ids) or 1, _MOST_OUTPUT_COLUMNS):
        shown = ids[start : start + _MOST_OUTPUT_COLUMNS]
        rows = (
            [str(number), f"{period.price:.7g}", *(f"{period.outputs_mw[n]:.4f}" for n in shown)]
            for number, period in enumerate(result.periods, 1)
        )
        show_table(["period", "price", *(f"{name} MW" for name in shown)], rows, numeric=True)
    say("Each period is cleared by itself. Ramps, line limits and losses are not modelled.")


def _show_grid(result: "GridResult") -> None:
    _show_numbers("generator", "MW", result.outputs_mw, ".2f")
    _show_numbers("bus", "price", result.prices, ".2f")
    _show_numbers("line", "toll", result.tolls, ".2f")
    say(f"Watched lines: {names(result.watched)}. Losses are not modelled.")
