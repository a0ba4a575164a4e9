"""Every agent of a dispatch against every single attacker."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import numpy as np

from privcon.core.arrays import Mask, by_label
from privcon.core.dispatch.leakage.exposure import FlowSites, singled_out
from privcon.core.dispatch.leakage.sight import LEAST_ERROR, Harmonics
from privcon.core.graphs.cuts import Cuts
from privcon.core.graphs.network import Network

Exposers: TypeAlias = dict[int, list[int]]
"""For each exposed agent, the attackers that expose it."""


def audit_private(
    network: Network,
    harmonics: Harmonics,
    holders: Mask,
    movers: Sequence[Mask],
    sites: FlowSites | None,
    on_attacker: Callable[[int], None],
) -> Exposers:
    """Under secret starts. `holders` have a secret, and `movers` are those of `mover_sets`."""
    exposers: Exposers = {}
    for attacker in range(network.size):
        on_attacker(attacker)
        agents = np.flatnonzero(holders & (np.arange(network.size) != attacker))
        if not agents.size:
            continue
        start, end = network.adjacency.indptr[attacker : attacker + 2]
        leaks = harmonics.leaks(np.append(attacker, network.adjacency.indices[start:end]), agents)
        found = np.zeros_like(holders)
        singled_out(leaks, agents, [holders, *movers], found)
        if sites:
            found[sites.shown(leaks.weights, leaks.error, agents)] = True
        for agent in np.flatnonzero(found).tolist():
            exposers.setdefault(agent, []).append(attacker)
    return exposers


def audit_masked(cuts: Cuts, holders: Mask, sites: FlowSites | None) -> Exposers:
    """Under masks, where further trials single out no one whom one trial does not."""
    if not sites:
        return cuts.exposers(holders)

    def exposed(attacker: int) -> list[int]:
        labels = cuts.groups(attacker)
        return [
            agent
            for group in by_label(labels, np.flatnonzero(holders & (labels >= 0)))
            for agent in sites.shown(np.ones((1, len(group))), LEAST_ERROR, group).tolist()
        ]

    exposers: Exposers = {}
    to_bystanders = None  # those with no secret who split no group all learn the same
    for attacker in range(len(holders)):
        if holders[attacker] or cuts.piece_count(attacker) > 1:
            found = exposed(attacker)
        else:
            found = to_bystanders = exposed(attacker) if to_bystanders is None else to_bystanders
        for agent in found:
            exposers.setdefault(agent, []).append(attacker)
    return exposers
