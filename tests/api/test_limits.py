import networkx as nx
import pytest

from privcon.api.examples import EXAMPLES
from tests.support.calls import call, refusal, warned
from tests.support.graphs import AGENT_5, PAPER, PAPER_RUN, graph_of, wire

ATTACK = PAPER_RUN | {"attacker": AGENT_5}
NOISY = {"algorithm": "decaying_noise", "noise": {"std": 1, "decay": 0.9}}


@pytest.mark.parametrize(
    ("limit", "enough", "operation", "request_"),
    [
        ("max_agents", 5, "inspectGraph", {"graph": {"edges": PAPER["edges"]}}),
        ("max_edges", 5, "simulate", PAPER_RUN),
        ("max_components", 2, "simulate", EXAMPLES["simulate"]),
        ("max_components", 2, "startAgent", EXAMPLES["startAgent"]),
        ("max_id_length", 3, "inspectGraph", {"graph": graph_of(("a", "abc"))}),
        ("max_steps", 100, "simulate", PAPER_RUN | {"steps": 100}),
        ("max_work", 1000, "simulate", EXAMPLES["simulate"] | {"max_steps": 100}),
        ("max_numbers", 606, "simulate", PAPER_RUN | {"steps": 100, "record": {}}),
        ("max_numbers", 404, "simulate", ATTACK | {"steps": 100}),
        ("max_dense_agents", 5, "generateTwins", ATTACK | {"algorithm": "laplacian"}),
        ("max_dense_agents", 10, "observerAttack", ATTACK | {"method": "least_squares"}),
        ("max_estimator_agents", 5, "privacyCheck", {"graph": PAPER, "attacker": AGENT_5} | NOISY),
        ("max_interval_work", 30, "privacyCheck", EXAMPLES["privacyCheck"]),
        ("max_audit_work", 9, "harden", {"graph": PAPER}),
    ],
)
def test_each_limit_holds_exactly(limit, enough, operation, request_):
    call(operation, request_, {limit: enough})
    problem = refusal(operation, request_, {limit: enough - 1})
    assert problem["code"] == "limit_exceeded"
    assert f"{limit} = {enough - 1}" in problem["detail"]
    assert f"PRIVCON_{limit.upper()}" in problem["detail"]


def test_an_open_ended_recording_is_refused_when_it_outgrows_the_limit():
    problem = refusal("simulate", PAPER_RUN | {"record": {}}, {"max_numbers": 300})
    assert "record.every" in problem["detail"]


def test_an_open_ended_run_stops_at_the_work_limit():
    result = call("simulate", PAPER_RUN, {"max_work": 50})
    assert (result["steps"], warned(result)) == (10, {"not_converged"})


def test_an_attack_listens_only_as_long_as_it_has_room():
    result = call("observerAttack", ATTACK, {"max_numbers": 40})
    assert (result["recovered"], warned(result)) == (["4"], {"transcript_truncated"})


@pytest.mark.parametrize("weights", [(1e-12, 1e-12), (1e12, 1e12), (1e-12, 1e12), (1e12, 1e-12)])
@pytest.mark.parametrize("scale", [1e-300, 1, 1e96])
def test_extreme_weights_and_values_give_the_right_numbers(weights, scale):
    graph = graph_of(
        *((e["source"], e["target"], weights[n % 2]) for n, e in enumerate(PAPER["edges"]))
    )
    references = {agent: value * scale for agent, value in PAPER_RUN["references"].items()}
    known = {"graph": graph, "references": references, "attacker": AGENT_5}
    run, bounds = known | {"steps": 50, "seed": 0}, {"bounds": {"lower": 0, "upper": 1e4 * scale}}
    total = sum(references.values())

    def near(value):
        return pytest.approx([value], rel=1e-9, abs=0)

    assert call("simulate", run | {"record": {}})["average"] == near(total / 5)
    verdict = call("privacyCheck", known | bounds | {"include_leaks": True, "start_spread": 1})
    assert verdict["exposed"] == call("privacyCheck", known | NOISY)["exposed"] == ["4"]
    assert verdict["agents"]["4"]["lower"] == verdict["agents"]["4"]["upper"]
    assert verdict["agents"]["4"]["upper"] == near(references["4"])
    twin = call("generateTwins", run | bounds)["alternatives"][0]["references"]
    assert [sum(value for (value,) in twin.values())] == near(total)
    assert set(call("observerAttack", run | bounds)["recovered"]) <= {"4"}
    assert len(call("compare", run | {"runs": 2})["rows"]) == 5
    assert call("inspectGraph", {"graph": graph})["usable"]
    assert call("harden", {"graph": graph})["still_exposed"] == []
    dispatch = call("dispatch", EXAMPLES["dispatch"] | {"graph": graph, "max_steps": 1000})
    assert ("outputs_mw" in dispatch) == ("not_converged" not in warned(dispatch))


@pytest.mark.parametrize(
    "graph", [nx.star_graph(20_000), nx.complete_graph(150)], ids=["star", "clique"]
)
def test_stars_and_cliques(graph):
    graph = wire(graph)
    known = {"graph": graph, "attacker": {"agents": ["0"]}}
    run = known | {
        "references": {agent: int(agent) for agent in graph["nodes"]},
        "steps": 3,
        "seed": 0,
    }
    assert call("privacyCheck", known | {"include_leaks": True})["protected"] == []
    assert call("observerAttack", run)["recovered"] == graph["nodes"][1:]
    assert call("generateTwins", run | {"attacker": {"taps": ["1"]}})["alternatives"]
    bound = call("inspectGraph", {"graph": graph})["algorithms"]["laplacian"]["step_bound"]
    assert bound == pytest.approx(2 / len(graph["nodes"]), rel=1e-3)
