"""Hardening as an integer program, for small sets of possible links."""

from collections.abc import Collection, Mapping

import numpy as np
from scipy import optimize, sparse

from privcon.core.graphs.neighbourhoods import Link, link_between
from privcon.core.hardening.starts.draft import Coalition, Draft

# The effort is counted and not timed, so that a request always gets the same answer.
_MOST_ROUNDS = 40
_MOST_VARIABLES = 40_000
_MOST_VARIABLES_IN_ALL_ROUNDS = 120_000
_MOST_NODES = 200
_MOST_NODES_TIMES_VARIABLES = 400_000
_WIDEST_COSTS = 1e9


def comparable(costs: Collection[float]) -> bool:
    """Whether the solver can still see the cheapest of these costs beside the dearest."""
    return max(costs, default=0) <= _WIDEST_COSTS * min(filter(None, costs), default=0)


def optimal_links(draft: Draft, costs: Mapping[Link, float]) -> list[Link] | None:
    """The cheapest links that protect the most agents and expose none, or None if too hard.

    Coalitions are too many to list, so each round adds those that beat the last solution.
    """
    program = _Program(draft, costs)
    for _ in range(_MOST_ROUNDS):
        solution = program.solve()
        if solution is None:
            return None
        links, abandoned = solution
        draft.add_all(links)
        helped = (agent for agent in range(draft.size) if agent not in abandoned)
        beaten = [(agent, threat) for agent in helped for threat in draft.threats(agent)]
        draft.reset()
        if not beaten:
            return links
        for agent, threat in beaten:
            program.require_escape(agent, threat)
    return None


class _Program:
    """A 0/1 variable for each link, and one for giving up on each exposed agent."""

    def __init__(self, draft: Draft, costs: Mapping[Link, float]) -> None:
        self._hears = draft.hears
        self._links = {link: number for number, link in enumerate(costs)}
        self._partners: list[set[int]] = [set() for _ in range(draft.size)]
        for one, other in costs:
            self._partners[one].add(other)
            self._partners[other].add(one)
        unit = min(filter(None, costs.values()), default=1)
        self._objective = [cost / unit + 1e-5 for cost in costs.values()]  # free links count too
        penalty = sum(self._objective) + 1
        self._give_up = {agent: self._variable(penalty) for agent in draft.exposed()}
        self._whole = len(self._objective)
        self._entries: list[tuple[int, int, int]] = []
        self._at_least: list[int] = []
        self._variables_solved = 0

    def _variable(self, cost: float) -> int:
        self._objective.append(cost)
        return len(self._objective) - 1

    def _require(self, terms: Mapping[int, int], at_least: int) -> None:
        self._entries += [(len(self._at_least), column, sign) for column, sign in terms.items()]
        self._at_least.append(at_least)

    def require_escape(self, agent: int, threat: Coalition) -> None:
        """The agent must hear someone whom no member of the threat hears."""
        escapes = [self._give_up[agent]] if agent in self._give_up else []
        for speaker in self._hears[agent] | self._partners[agent]:
            if any(speaker in self._hears[member] for member in threat):
                continue
            escape = self._variable(0)
            escapes.append(escape)
            if speaker not in self._hears[agent]:
                self._require({self._links[link_between(agent, speaker)]: 1, escape: -1}, 0)
            for member in threat & self._partners[speaker]:
                self._require({self._links[link_between(member, speaker)]: -1, escape: -1}, -1)
        self._require(dict.fromkeys(escapes, 1), 1)

    def solve(self) -> tuple[list[Link], set[int]] | None:
        """The links to add and the agents given up on, if the solver proves them optimal."""
        count = len(self._objective)
        if not self._entries:
            return [], set()
        self._variables_solved += count
        if count > _MOST_VARIABLES or self._variables_solved > _MOST_VARIABLES_IN_ALL_ROUNDS:
            return None
        nodes = min(_MOST_NODES, _MOST_NODES_TIMES_VARIABLES // count)
        rows, columns, signs = np.array(self._entries).T
        matrix = sparse.csr_array((signs * 1.0, (rows, columns)), (len(self._at_least), count))
        result = optimize.milp(
            self._objective,
            integrality=(np.arange(count) < self._whole).astype(int),
            bounds=optimize.Bounds(0, 1),
            constraints=optimize.LinearConstraint(matrix, self._at_least, np.inf),
            options={"mip_rel_gap": 0, "node_limit": nodes},
        )
        if result.status != 0 or result.x is None:
            return None
        chosen = result.x > 0.5
        links = [link for link, number in self._links.items() if chosen[number]]
        return links, {agent for agent, number in self._give_up.items() if chosen[number]}
