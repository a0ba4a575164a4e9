import math

import networkx as nx
import numpy as np
import pytest
from pytest import approx

from tests.support import brute_force
from tests.support.calls import call, refusal, warned
from tests.support.graphs import (
    PAPER,
    case_graph,
    graph_of,
    laplacian,
    random_graph,
    random_references,
    wire,
)


def inspect(graph, limits=None):
    return call("inspectGraph", {"graph": graph}, limits)


def rate_of(algorithm, graph, step_size):
    """The second largest eigenvalue of one step's matrix, in modulus."""
    size = len(graph["nodes"])
    x, v = np.split(np.eye(2 * size), 2)
    matrix = np.vstack(brute_force.step(algorithm, laplacian(graph), step_size, 0, x, v))
    values = np.linalg.eigvals(matrix[:size, :size] if algorithm == "laplacian" else matrix)
    return np.abs(np.delete(values, np.abs(values - 1).argmin())).max()


@pytest.mark.parametrize("seed", range(20))
def test_bounds_and_rates_match_the_step_matrix(seed):
    weights = (1, 2) if seed % 4 < 2 else (0.05, 0.1)
    graph = random_graph(np.random.default_rng(seed), directed=seed % 2 == 1, weights=weights)
    found = inspect(graph)["algorithms"]
    assert {"laplacian", "private"} <= set(found)
    for name in {"laplacian", "private", "initialization_free"} & set(found):
        figures = found[name]
        assert rate_of(name, graph, figures["step_bound"]) == approx(1, abs=1e-4)
        assert rate_of(name, graph, figures["default_step_size"]) == approx(
            figures["rate"], abs=1e-4
        )
        trials = [rate_of(name, graph, h) for h in np.linspace(0.01, 1, 30) * figures["step_bound"]]
        assert figures["fastest_rate"] <= min(trials) + 1e-4


def test_predicted_steps_on_real_grids():
    for case, default, fastest in [("case118", 7_600, 3_100), ("case1354pegase", 55_000, 19_400)]:
        graph = case_graph(case)
        assert inspect(graph)["algorithms"]["private"]["predicted_steps"] == approx(
            default, rel=0.02
        )
        faster = call("reweight", {"graph": graph, "method": "metropolis"})["graph"]
        steps = inspect(faster)["algorithms"]["private"]["fastest_predicted_steps"]
        assert steps == approx(fastest, rel=0.02)


@pytest.mark.parametrize(
    ("graph", "smallest", "largest"),
    [
        (nx.cycle_graph(2000), 2 - 2 * math.cos(2 * math.pi / 2000), 4),
        (nx.convert_node_labels_to_integers(nx.hypercube_graph(13)), 2, 26),
    ],
)
def test_large_graphs_match_closed_forms(graph, smallest, largest):
    figures = inspect(wire(graph))["algorithms"]["laplacian"]
    assert 2 / largest * 0.999 <= figures["step_bound"] <= 2 / largest
    assert 1 - figures["rate"] == approx(figures["default_step_size"] * smallest, rel=1e-3)


def test_a_large_digraph_gets_a_safe_bound_and_no_rates():
    result = inspect(wire(nx.cycle_graph(50, nx.DiGraph)), {"max_dense_agents": 10})
    assert result["algorithms"]["private"] == {"default_step_size": 0.5, "step_bound": approx(1)}
    assert warned(result) == {"rates_unavailable"}


def test_an_unusable_graph_is_described():
    result = inspect(graph_of("ab", "ba", "bc", directed=True))
    assert (result["usable"], result["components"]) == (False, [["a", "b"], ["c"]])
    assert result["imbalance"] == {"b": -1, "c": 1}


@pytest.mark.parametrize("seed", range(15))
def test_balancing_makes_a_digraph_reach_the_mean(seed):
    rng = np.random.default_rng(seed)
    graph = random_graph(rng, directed=True)
    for edge in graph["edges"]:
        edge["weight"] = rng.uniform(0.1, 3)
    balanced = call("reweight", {"graph": graph, "method": "balance"})["graph"]
    assert np.array_equal(laplacian(balanced) != 0, laplacian(graph) != 0)
    run = {"graph": balanced, "references": random_references(rng, graph), "seed": 0}
    assert call("simulate", run)["converged"]


def test_metropolis_weights():
    edges = call("reweight", {"graph": PAPER, "method": "metropolis"})["graph"]["edges"]
    weights = {edge["source"] + edge["target"]: edge["weight"] for edge in edges}
    assert weights == {"12": 1 / 3, "15": 1 / 4, "23": 1 / 3, "35": 1 / 4, "45": 1 / 4}


def test_repeats_loops_and_zero_weights():
    result = inspect(graph_of((2, 1), ("1", "2"), "21", "33", ("1", "3", 0), "23"))
    assert (result["edge_count"], result["components"]) == (2, [["2", "1", "3"]])
    assert result["algorithms"]["private"]["default_step_size"] == 1 / 3
    assert warned(result) == {"self_loops_dropped", "zero_weights_dropped"}


def test_balance_has_a_relative_tolerance():
    graph = graph_of(("a", "b", 0.1e12 + 0.2), ("b", "a", 0.1e12), directed=True)
    assert inspect(graph)["weight_balanced"]


@pytest.mark.parametrize(
    ("graph", "code", "words"),
    [
        (graph_of("ab", "bc", "xy"), "not_strongly_connected", "'x', 'y' and the rest"),
        (graph_of("ab", "bc", "ca", "ac", directed=True), "not_weight_balanced", "at 'a', 'c'"),
        (
            graph_of("ab", "bc", "ca", "ac", directed=True),
            "not_weight_balanced",
            "/graphs/reweight",
        ),
        (graph_of("ab", ("b", "a", 2)), "conflicting_edges", "'b' and 'a'"),
        (graph_of("ab") | {"nodes": ["a"]}, "unknown_agent", "'b'"),
        (graph_of("ab") | {"nodes": ["a", "b", "a"]}, "duplicate_id", "'a'"),
        (graph_of(("a", "")), "invalid_request", "empty"),
        (graph_of(("a", "b", True)), "invalid_request", "valid number"),
        (graph_of(("a", "b", math.nan)), "invalid_request", "finite"),
        ({"edges": [{"source": "a", "target": "b", "wieght": 2}]}, "invalid_request", "`weight`?"),
        ({"edges": ["ab"]}, "invalid_request", "JSON object"),
        (graph_of(), "invalid_request", "no agents"),
        (graph_of(("a", "b", -1)), "invalid_request", "at least 0"),
        (graph_of(("a", "b", 1e-300)), "invalid_request", "at least 1e-15"),
        (graph_of((1.5, True)), "invalid_request", "string or an integer"),
    ],
)
def test_refusals_name_the_fault(graph, code, words):
    problem = refusal("privacyAudit", {"graph": graph})
    assert problem["code"] == code
    assert words in problem["detail"]
