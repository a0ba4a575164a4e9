"""The plan: everything that the parties agree on beforehand. Nothing in it is secret."""

import hashlib
from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import combinations
from typing import Annotated, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from privcon.errors import listed, quoted
from privcon.party.documents.files import Document
from privcon.party.documents.keys import Card
from privcon.party.documents.topology import Topology
from privcon.party.sums.fixed_point import LARGEST_VALUE

Task: TypeAlias = Literal["average", "dispatch"]
Method: TypeAlias = Literal["masked", "private"]
Real: TypeAlias = Annotated[
    float, Field(strict=True, allow_inf_nan=False, ge=-LARGEST_VALUE, le=LARGEST_VALUE)
]

MOST_PARTIES = 200
DEFAULT_TIMEOUT = 60.0
DEFAULT_SPREAD = 1e6

_WIDEST_DISPATCH_SPREAD = 1e9


class Plan(Document):
    """Who takes part, what they compute and how. `make_plan` describes the fields."""

    kind = "plan"

    task: Task
    algorithm: Method
    timeout: Annotated[Real, Field(ge=0.1, le=86_400)]
    demand_mw: Real | None = None
    no_units: tuple[str, ...] | None = None
    start_spread: Annotated[Real, Field(ge=1 / LARGEST_VALUE)] | None = None
    parties: tuple[Card, ...]
    links: tuple[tuple[str, str], ...] | None = None

    @field_validator("parties")
    @classmethod
    def _by_name(cls, parties: tuple[Card, ...]) -> tuple[Card, ...]:
        if not 2 <= len(parties) <= MOST_PARTIES:
            raise ValueError(f"A plan takes 2 to {MOST_PARTIES} cards, not {len(parties)}.")
        for what, values in (
            ("name", [card.name.lower() for card in parties]),  # X.509 ignores case
            ("address", [card.address for card in parties if card.address]),
        ):
            if repeated := [value for value, times in Counter(values).items() if times > 1]:
                raise ValueError(f"Several cards have the {what} {listed(repeated)}.")
        return tuple(sorted(parties, key=lambda card: card.name))

    @field_validator("links")
    @classmethod
    def _each_once(cls, links: Iterable[tuple[str, str]] | None) -> Iterable[object] | None:
        if links is None:
            return None
        return tuple(sorted({(min(link), max(link)) for link in links if link[0] != link[1]}))

    @field_validator("no_units")
    @classmethod
    def _in_order(cls, names: Iterable[str] | None) -> tuple[str, ...] | None:
        return tuple(sorted(set(names or ()))) or None

    @model_validator(mode="after")
    def _settings_fit(self) -> Self:
        if self.task == "average" and (self.demand_mw is not None or self.no_units):
            raise ValueError("`demand_mw` and `no_units` belong to a dispatch.")
        if self.task == "dispatch" and self.demand_mw is None:
            raise ValueError("A dispatch needs `demand_mw`. It is 0 if all load is private.")
        if (self.algorithm == "private") != (self.start_spread is not None):
            raise ValueError("`start_spread` goes with the algorithm `private`, and with no other.")
        if self.task == "dispatch" and (self.start_spread or 0) > _WIDEST_DISPATCH_SPREAD:
            raise ValueError("A `start_spread` above 1e9 leaves a dispatch too few digits.")
        named = {name for link in self.links or () for name in link}.union(self.no_units or ())
        if unknown := sorted(named - set(self.names)):
            raise ValueError(f"No card is for {listed(unknown)}, only for {listed(self.names)}.")
        return self

    @model_validator(mode="after")
    def _links_can_be_made(self) -> Self:
        reached = self.topology.distances(0)
        if apart := [name for party, name in enumerate(self.names) if party not in reached]:
            raise ValueError(f"No links lead from {quoted(self.names[0])} to {listed(apart)}.")
        for one, other in self.pairs:
            if not (self.parties[one].address or self.parties[other].address):
                raise ValueError(
                    f"{quoted(self.names[one])} and {quoted(self.names[other])} are linked, but "
                    "neither has an address. Add one to a card, or leave that link out."
                )
        return self

    @cached_property
    def names(self) -> list[str]:
        """The parties' names, in order."""
        return [card.name for card in self.parties]

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The links, as places in `names`."""
        if self.links is None:
            return list(combinations(range(len(self.parties)), 2))
        places = {name: place for place, name in enumerate(self.names)}
        return [(places[one], places[other]) for one, other in self.links]

    @cached_property
    def topology(self) -> Topology:
        return Topology.of(len(self.parties), self.pairs)

    @cached_property
    def digest(self) -> bytes:
        return hashlib.sha256(self.text().encode()).digest()

    @property
    def fingerprint(self) -> str:
        """160 bits of the plan's SHA-256, to compare by phone. The file's layout plays no part."""
        return self.digest[:20].hex(" ", 2)

    def dials(self, party: int, other: int) -> bool:
        """Whether `party` opens the link between the two."""
        if self.parties[party].address and self.parties[other].address:
            return party < other
        return self.parties[other].address is not None


def make_plan(
    cards: Iterable[Card],
    task: Task,
    *,
    algorithm: Method = "masked",
    links: Iterable[tuple[str, str]] | None = None,
    timeout: float = DEFAULT_TIMEOUT,
    demand_mw: float | None = None,
    no_units: Iterable[str] = (),
    start_spread: float | None = None,
) -> Plan:
    """A checked plan. The order of the cards and links makes no difference. Raises `LocalError`.

    `links` are two-way pairs of names; without them everyone is linked. `timeout` is how many
    seconds a party waits, first for all to join and then for each round. In a dispatch,
    `demand_mw` is the demand that everyone knows, and `no_units` names the parties that everyone
    knows to have no adjustable generator. `start_spread` is the std of `private`'s secret starts.
    """
    if algorithm == "private" and start_spread is None:
        start_spread = DEFAULT_SPREAD
    if task == "dispatch" and demand_mw is None:
        demand_mw = 0.0
    fields = {
        "task": task,
        "algorithm": algorithm,
        "timeout": timeout,
        "demand_mw": demand_mw,
        "no_units": no_units,
        "start_spread": start_spread,
        "parties": cards,
        "links": None if links is None else list(links),
    }
    return Plan.checked(fields, "The plan")
