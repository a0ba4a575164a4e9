import networkx as nx
import numpy as np
import pytest
from pytest import approx

from tests.support import brute_force
from tests.support.calls import call, refusal, warned
from tests.support.graphs import (
    AGENT_5,
    ALPHA,
    PAPER,
    PAPER_RUN,
    as_array,
    graph_of,
    laplacian,
    random_case,
    wire,
    without,
)

NOISELESS = ("laplacian", "private", "initialization_free")
NOISE = {"noise": {"std": 100, "decay": 0.9}}


def simulate(**changes):
    return call("simulate", PAPER_RUN | changes)


@pytest.mark.parametrize("seed", range(40))
def test_reaches_the_mean(seed):
    case = random_case(seed, algorithms=(*NOISELESS, "decaying_noise"))
    if case["algorithm"] == "decaying_noise" or (case["algorithm"] == "private" and seed % 2):
        case |= NOISE
    result = call("simulate", case)
    references = as_array(case["references"], case["graph"])
    error = np.abs(as_array(result["final_states"], case["graph"]) - references.mean(axis=0))
    assert result["converged"]
    assert np.all(error <= 1e-9 * np.abs(references).max(axis=0))
    assert result["max_error"] == approx(error.max())


@pytest.mark.parametrize("seed", range(20))
def test_follows_the_papers_equations(seed):
    case = random_case(seed, algorithms=NOISELESS)
    graph, references = case["graph"], as_array(case["references"], case["graph"])
    pushes = np.zeros((400, *references.shape))
    if case["algorithm"] == "private":
        pushes[:5, 0] = np.random.default_rng(seed).normal(size=(5, references.shape[1]))
        case["perturbations"] = {graph["nodes"][0]: pushes[:5, 0].tolist()}
    result = call("simulate", case | {"steps": 400, "record": {}})
    x = as_array(result["initial_states"], graph)
    v = as_array(result["initial_integrals"], graph) if "initial_integrals" in result else 0 * x
    recorded = as_array(result["trajectory"]["states"], graph)
    for step, push in enumerate(pushes):
        assert np.allclose(recorded[:, step], x, rtol=0, atol=1e-9)
        x, v = brute_force.step(
            case["algorithm"], laplacian(graph), result["step_size"], references, x, v, push
        )


def test_stops_at_the_first_step_within_tolerance():
    steps = simulate(algorithm="laplacian", tolerance=1e-4)["steps"]
    assert simulate(algorithm="laplacian", steps=steps)["max_error"] <= 1e-4 * 2567.2
    assert simulate(algorithm="laplacian", steps=steps - 1)["max_error"] > 1e-4 * 2567.2


@pytest.mark.parametrize("algorithm", ["private", "initialization_free"])
def test_starting_at_the_mean_is_not_yet_convergence(algorithm):
    result = simulate(algorithm=algorithm, initial_states=dict.fromkeys(ALPHA, 1541.7))
    assert result["steps"] > 50


def test_not_converging_is_a_result():
    result = simulate(max_steps=5)
    assert (result["converged"], result["steps"], warned(result)) == (False, 5, {"not_converged"})


def test_the_returned_seed_repeats_the_run():
    request = without(PAPER_RUN, "seed") | NOISE
    first, second = call("simulate", request), call("simulate", request)
    assert first["initial_states"] != second["initial_states"]
    assert call("simulate", request | {"seed": first["seed"]}) == first


def test_starts_have_the_stated_spread():
    graph = wire(nx.path_graph(4000))
    run = {
        "graph": graph,
        "references": dict.fromkeys(graph["nodes"], (3, 0)),
        "steps": 0,
        "seed": 0,
    }
    for extra, spread in [({}, [3, 1]), ({"start_spread": 50}, [50, 50])]:
        starts = as_array(call("simulate", run | extra)["initial_states"], graph)
        assert starts.std(axis=0) == approx(spread, rel=0.05)
    privacy = {"differential_privacy": {"epsilon": 0.5, "sensitivity": 2}}
    result = call("simulate", run | privacy | {"algorithm": "differentially_private"})
    noise = as_array(result["initial_states"], graph) - [3, 0]
    assert np.abs(noise).mean() == approx(4, rel=0.05)
    assert result["limit"] == approx(noise.mean(axis=0) + np.array([3, 0]))


@pytest.mark.parametrize(
    "starts",
    [
        {"initial_states": ALPHA},
        {"initial_states": dict.fromkeys(ALPHA, 0)},
        {"algorithm": "initialization_free", "initial_states": ALPHA},
        {"algorithm": "initialization_free", "initial_integrals": dict.fromkeys(ALPHA, 0)},
    ],
)
def test_guessable_starts_are_flagged(starts):
    assert warned(simulate(**starts)) == {"guessable_initial_states"}


def test_a_constant_perturbation_moves_the_agreed_value_by_its_mean():
    constant = {"1": [50] * 300}
    result = simulate(perturbations=constant, steps=300)
    assert result["final_states"]["3"] == approx([1541.7 + 10])
    assert "perturbation_moves_average" in warned(result)
    assert warned(simulate(perturbations=constant)) == {"perturbation_moves_average"}


def test_an_admissible_perturbation_gets_no_warning():
    result = simulate(perturbations={"1": [80, -60]})
    assert (result["converged"], warned(result)) == (True, set())


def test_recording_and_transcript():
    full = simulate(steps=10, record={}, attacker=AGENT_5 | {"known_references": ["2"]})
    states = full["trajectory"]["states"]
    assert full["transcript"] == {
        "messages": without(states, "2"),
        "references": {"2": [592.5], "5": [2567.2]},
    }
    thinned = simulate(steps=10, record={"every": 4, "agents": ["3"]})["trajectory"]
    assert thinned == {
        "steps": [0, 4, 8, 10],
        "states": {"3": [states["3"][k] for k in (0, 4, 8, 10)]},
    }


@pytest.mark.parametrize("algorithm", NOISELESS)
def test_one_agent(algorithm):
    run = {"graph": {"nodes": [7], "edges": []}, "references": {"7": 3}, "algorithm": algorithm}
    assert call("simulate", run | {"step_size": 1.5})["final_states"] == {"7": approx([3])}


def test_only_initialization_free_reaches_the_mean_of_those_who_stay():
    leaving = {"departures": [{"step": 30, "agents": ["4"]}], "record": {}, "attacker": AGENT_5}
    mean = np.mean(list(without(ALPHA, "4").values()))
    robust = simulate(algorithm="initialization_free", **leaving)
    assert robust["final_states"] == {agent: approx([mean]) for agent in "1235"}
    assert warned(robust) == {"verdicts_assume_fixed_graph"}
    assert len(robust["transcript"]["messages"]["4"]) == 30
    assert robust["trajectory"]["states"]["4"][-1] == robust["trajectory"]["states"]["4"][30]

    fragile = simulate(**leaving)
    assert fragile["final_states"] == {agent: approx(fragile["limit"]) for agent in "1235"}
    assert fragile["max_error"] > 10
    assert "limit_differs_from_average" in warned(fragile)


def test_a_departure_that_splits_the_graph_is_reported():
    result = simulate(algorithm="initialization_free", departures=[{"step": 3, "agents": ["5"]}])
    assert (result["converged"], "limit" in result) == (False, False)
    assert "graph_split" in warned(result)
    assert result["final_states"]["4"] == approx([1793.3])
    assert result["final_states"]["1"] == approx([1116.0])


@pytest.mark.parametrize("extra", [{}, {"algorithm": "laplacian"}, NOISE])
def test_link_failures_leave_the_limit_exact(extra):
    result = simulate(link_failure_probability=0.5, **extra)
    assert result["converged"]
    assert result["steps"] > simulate(**extra)["steps"]
    assert result["final_states"]["1"] == approx([1541.7])


def test_link_failures_keep_initialization_free_moving_around_the_mean():
    result = simulate(algorithm="initialization_free", link_failure_probability=0.2)
    assert result["max_error"] > 1
    assert as_array(result["final_states"], PAPER).mean() == approx(1541.7)
    assert {"link_failures_prevent_settling", "not_converged"} <= warned(result)


RING = {
    "graph": graph_of("12", "23", "34", "45", "51", directed=True),
}


@pytest.mark.parametrize(
    ("changes", "code", "pointer"),
    [
        ({"references": without(ALPHA, "3")}, "missing_agent", "/references/3"),
        ({"references": ALPHA | {"9": 1}}, "unknown_agent", "/references/9"),
        ({"references": ALPHA | {"2": [1, 2]}}, "dimension_mismatch", "/references/2"),
        ({"algorithm": "laplacian", "start_spread": 1}, "unused_field", "/start_spread"),
        ({"initial_integrals": ALPHA}, "unused_field", "/initial_integrals"),
        ({"steps": 3, "max_steps": 4}, "unused_field", "/max_steps"),
        ({"algorithm": "decaying_noise"}, "missing_field", "/noise"),
        ({"perturbations": {"1": [[1, 2]]}}, "dimension_mismatch", "/perturbations/1/0"),
        ({"attacker": {"taps": ["5", "x"]}}, "unknown_agent", "/attacker/taps/1"),
        ({"attacker": {}}, "invalid_request", "/attacker"),
        ({"departures": [{"step": 1, "agents": list(ALPHA)}]}, "invalid_departure", "/departures"),
        (RING | {"algorithm": "initialization_free"}, "undirected_graph_required", "/algorithm"),
        (RING | {"departures": [{"step": 1, "agents": [1]}]}, "not_weight_balanced", "/departures"),
        (RING | {"step_size": 1}, "unstable_step_size", "/step_size"),
    ],
)
def test_refusals(changes, code, pointer):
    problem = refusal("simulate", PAPER_RUN | changes)
    assert (problem["code"], problem["errors"][0]["pointer"]) == (code, pointer)
