"""What momentum saves, in steps and in time, and a comparison on a slow real grid."""

import json

import networkx as nx
import numpy as np
from scipy import sparse

from privcon_schemas import Limits
from tests.benchmarks.measuring import (
    Report,
    paired_times,
    quickest_product,
    request,
    scenario,
    seconds,
)
from tests.support.graphs import case_graph
from tests.support.servers import serve

MOST_STEPS = {"case118": 291, "case1354pegase": 823, "case9241pegase": 7662, "ring of 1,000": 4748}


def network(name):
    if name.startswith("ring"):
        return nx.cycle_graph(1000)
    return nx.Graph((edge["source"], edge["target"]) for edge in case_graph(name)["edges"])


def plain_consensus(graph, references):
    """A bare loop that takes just the steps needed, at the default step size, with no test."""
    laplacian = nx.laplacian_matrix(graph).astype(float)
    mixing = sparse.csr_array(sparse.eye_array(len(graph)) - laplacian / (1 + laplacian.max()))
    mixing = quickest_product(mixing)
    states, steps = references, 0
    while np.abs(states - references.mean()).max() > 1e-9 * np.abs(references).max():
        states, steps = mixing @ states, steps + 1

    def run():
        states = references
        for _ in range(steps):
            states = mixing @ states

    return run


def main():
    with Report() as report, serve() as server:
        for name, most in MOST_STEPS.items():
            body = scenario(network(name), accelerate=True)
            result = json.loads(request(server, "/v1/simulate", body)())
            assert result["converged"]
            report(f"steps to 1e-9, {name}", result["steps"], most)

        lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(100, 100))
        body = scenario(lattice, accelerate=True)
        plain = plain_consensus(lattice, np.array(list(body["references"].values())))
        times = paired_times(request(server, "/v1/simulate", body), plain, rounds=1)
        report.ratio("accelerated, 100 x 100 lattice", times, 0.2)

        body = scenario(network("case1354pegase"), attacker={"agents": ["3"]})
        taken = seconds(request(server, "/v1/compare", body))
        share = taken / Limits().deadline_seconds
        report("compare, case1354pegase, share of the deadline", share, 0.25, f"{taken:.1f} s")


if __name__ == "__main__":
    main()
