"""Making a plan, with the defaults filled in."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

from privcon.party.documents.keys import Card
from privcon.party.documents.plan import Method, Plan, Task

DEFAULT_TIMEOUT = 60.0
DEFAULT_SPREAD = 1e6


def make_plan(
    cards: Iterable[Card],
    task: Task,
    *,
    algorithm: Method = "masked",
    links: Iterable[tuple[str, str]] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    demand_mw: float | Iterable[float] | None = None,
    no_units: Iterable[str] = (),
    start_spread: float | None = None,
    recurring: bool = False,
    judges: Iterable[str] | None = None,
    periods: int | None = None,
    grid: Any = None,
    warn: Callable[[str], None] = warnings.warn,
) -> Plan:
    """A checked plan. The order of the cards and links makes no difference. Raises `LocalError`.

    `links` are two-way pairs of names; without them everyone is linked. `timeout` is how many
    seconds a party waits, first for all to join and then for each round. A `recurring` plan needs
    a label for each run. In a dispatch, `demand_mw` is the demand that everyone knows, and
    `no_units` names the parties that everyone knows to have no adjustable generator.
    `start_spread` is the std of `private`'s secret starts.

    `sealed` takes 3, 5 or 7 `judges`, and either several `periods`, with one demand or one for
    each, or a `grid`. That is a `Grid`, its JSON as a dict, or the path of such JSON or of a
    MATPOWER case. `warn` is told what is left out of it.
    """
    cards, links = list(cards), None if links is None else list(links)
    if algorithm == "private" and start_spread is None:
        start_spread = DEFAULT_SPREAD
    if task == "dispatch" and demand_mw is None:
        demand_mw = 0.0
    if algorithm == "sealed" and judges is None:
        judges = _default_judges([card.name for card in cards], links)
    if grid is not None:
        from privcon.party.documents.grid import public_part  # it loads SciPy

        demands = demand_mw if isinstance(demand_mw, list | tuple) else [demand_mw]
        with_demand = not all(isinstance(one, Real) and one == 0 for one in demands)
        grid = public_part(grid, len(cards), warn, with_demand=with_demand)
    fields = {
        "task": task,
        "algorithm": algorithm,
        "timeout": timeout,
        "demand_mw": demand_mw,
        "no_units": no_units,
        "start_spread": start_spread,
        "recurring": recurring,
        "judges": judges,
        "periods": periods,
        "parties": cards,
        "links": links,
        "grid": grid,
    }
    return Plan.checked(fields, "The plan")


def _default_judges(names: list[str], links: list[tuple[str, str]] | None) -> list[str]:
    """Five, if so many are linked to everyone, or else the three with the most links."""
    counts = Counter(dict.fromkeys(names, len(names) - 1))
    if links is not None:
        counts = Counter(
            name for link in set(map(frozenset, links)) if len(link) > 1 for name in link
        )
    ranked = sorted(names, key=lambda name: (-counts[name], name))
    return ranked[: 5 if sum(counts[name] >= len(names) - 1 for name in names) >= 5 else 3]
