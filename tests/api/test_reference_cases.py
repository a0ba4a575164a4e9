"""The paper's numbers and the reference verdicts, against a running server."""

import numpy as np
import pytest
from pytest import approx

from tests.support.graphs import (
    AGENT_5,
    ALPHA,
    BETA,
    BOTH,
    PAPER,
    PAPER_RUN,
    as_array,
    random_references,
    topology,
    verdict_cases,
)

TWINS = "generate-indistinguishable-references"
CHECK = {"graph": PAPER, "attacker": AGENT_5}


@pytest.mark.parametrize("algorithm", ["laplacian", "private", "initialization_free"])
def test_means(post, algorithm):
    result = post("simulate", PAPER_RUN | {"references": BOTH, "algorithm": algorithm})
    assert result["converged"]
    assert result["average"] == approx([1541.7, 127.214])
    assert as_array(result["final_states"], PAPER) == approx(np.tile([1541.7, 127.214], (5, 1)))


@pytest.mark.parametrize(
    ("algorithm", "bound"), [("private", 0.4463096), ("initialization_free", 0.2729529)]
)
def test_step_bounds(http, post, algorithm, bound):
    run = PAPER_RUN | {"algorithm": algorithm}
    assert post("simulate", run | {"step_size": 0.99 * bound})["converged"]
    problem = http.post("/v1/simulate", json=run | {"step_size": bound + 1e-6}).json()
    assert problem["code"] == "unstable_step_size"
    assert f"0 < step_size < {bound}" in problem["detail"]


def test_verdict(post):
    result = post("privacy-check", CHECK)
    assert (result["hidden"], result["protected"]) == (["2"], ["1", "2", "3"])
    assert (result["exposed"], result["free_dimensions"]) == (["4"], 1)
    witnesses = [verdict.get("witness") for verdict in result["agents"].values()]
    assert witnesses == ["2", "2", "2", None, None]
    assert any("secret" in assumption for assumption in result["assumptions"])


def test_public_starts_expose_everyone(post):
    result = post("privacy-check", CHECK | {"attacker": AGENT_5 | {"knows_initial_states": True}})
    assert result["exposed"] == ["1", "2", "3", "4"]


@pytest.mark.parametrize("algorithm", ["private", "initialization_free"])
@pytest.mark.parametrize(
    ("shift", "expected"),
    [
        (1500, [-1311.7, 3592.5, 1067.2, 1793.3, 2567.2]),
        (-1500, [1688.3, -2407.5, 4067.2, 1793.3, 2567.2]),
    ],
)
def test_twins(post, algorithm, shift, expected):
    request = PAPER_RUN | {"attacker": AGENT_5, "algorithm": algorithm, "shifts": {"2": shift}}
    (twin,) = post(TWINS, request)["alternatives"]
    assert as_array(twin["references"], PAPER).ravel() == approx(expected)
    assert twin["max_message_difference"] < 1e-9


def test_leaks(post):
    leaks = post("privacy-check", CHECK | {"references": ALPHA, "include_leaks": True})["leaks"]
    assert leaks == [
        {"weights": {"1": 1, "2": 0.5}, "value": approx([484.55])},
        {"weights": {"2": 0.5, "3": 1}, "value": approx([2863.45])},
        {"weights": {"4": 1}, "value": [1793.3]},
        {"weights": {"5": 1}, "value": [2567.2]},
    ]


@pytest.mark.parametrize("known", "123")
def test_knowing_one_of_the_three_exposes_the_others(post, known):
    attacker = AGENT_5 | {"known_references": [known]}
    assert post("privacy-check", CHECK | {"attacker": attacker})["protected"] == []
    attack = post("observer-attack", PAPER_RUN | {"attacker": attacker})
    assert {a: e["value"][0] for a, e in attack["estimates"].items() if e["recovered"]} == approx(
        {agent: ALPHA[agent] for agent in "1234"}
    )


@pytest.mark.parametrize(
    ("path", "key", "extra"),
    [("privacy-check", "agents", {}), ("observer-attack", "estimates", {"seed": 1})],
)
def test_intervals_from_positive_beta(post, path, key, extra):
    agents = post(path, CHECK | {"references": BETA, "bounds": {"lower": [0]}} | extra)[key]
    ends = np.array([agents[a]["lower"] + agents[a]["upper"] for a in "1234"])
    expected = [[0, 30.12], [0, 60.24], [201.03, 231.15], [166.6, 166.6]]
    assert ends == approx(np.array(expected), abs=1e-3)


def test_decaying_noise_variances(post):
    noisy = {"algorithm": "decaying_noise", "noise": {"std": 1, "decay": 0.9}, "step_size": 0.25}
    expected = approx([0.37218, 1.48872, 0.37218, 0], abs=1e-5)
    limits = post("privacy-check", CHECK | noisy)["agents"]
    assert [limits[agent]["std"][0] ** 2 for agent in "1234"] == expected
    estimates = post("observer-attack", PAPER_RUN | CHECK | noisy)["estimates"]
    assert [estimates[agent]["std"][0] ** 2 for agent in "1234"] == expected


def test_dispatch(post):
    generators = [
        {"id": agent, "agent": agent, "cost": {"alpha": ALPHA[agent], "beta": BETA[agent]}}
        for agent in ALPHA
    ]
    result = post("dispatch", CHECK | {"generators": generators, "demand_mw": 1500})
    assert result["price"] == approx(14.47718, abs=1e-5)
    expected = [-84.49862, 72.00257, 446.94891, 618.59822, 446.94891]
    assert list(result["outputs_mw"].values()) == approx(expected, abs=1e-5)
    assert result["consensus_runs"] == 1
    assert result["privacy"]["costs_exposed"] == ["4"]


@pytest.mark.parametrize("case", verdict_cases())
def test_reference_verdicts(post, case):
    result = post("privacy-check", case["request"])
    assert {name: result[name] for name in case["expected"]} == case["expected"]


@pytest.mark.parametrize("algorithm", ["private", "initialization_free"])
def test_a_real_network_with_default_settings(post, algorithm):
    graph = topology("sndlib/germany50")
    references = random_references(np.random.default_rng(0), graph)
    run = {"graph": graph, "references": references, "algorithm": algorithm}
    assert post("simulate", run)["converged"]
    attacker = {"attacker": {"agents": graph["nodes"][::5]}}
    verdict = post("privacy-check", run | attacker)
    assert verdict["exposed"]
    assert post("observer-attack", run | attacker)["recovered"] == verdict["exposed"]
    (twin,) = post(TWINS, run | attacker)["alternatives"]
    moved = [a for a in graph["nodes"] if twin["references"][a] != references[a]]
    assert moved == verdict["protected"]
