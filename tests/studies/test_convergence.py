import re

import networkx as nx
import numpy as np
import pytest

from tests.support.attacks import recorded
from tests.support.calls import call, warned
from tests.support.graphs import AGENT_5, BETA, PAPER_RUN, graph_of, random_references, wire

RING = wire(nx.cycle_graph(40))
SLOW = {"graph": RING, "references": random_references(np.random.default_rng(0), RING), "seed": 0}


def advice(result):
    return next(w["detail"] for w in result["warnings"] if w["code"] == "not_converged")


def steps_advised(text):
    return int(re.search(r"about ([\d,]+) steps", text)[1].replace(",", ""))


@pytest.mark.parametrize("operation", ["observerAttack", "compare"])
@pytest.mark.parametrize("stop", ["steps", "max_steps"])
def test_an_attack_on_a_run_that_did_not_settle_says_so(operation, stop):
    assert "understate" in advice(call(operation, PAPER_RUN | {"attacker": AGENT_5, stop: 5}))


def test_so_does_one_on_a_transcript():
    run = PAPER_RUN | {"attacker": {"taps": ["1"]}}
    assert "understate" in advice(call("observerAttack", recorded(run | {"steps": 20})))
    assert "not_converged" not in warned(call("observerAttack", recorded(run)))


@pytest.mark.parametrize("pace", [{}, {"accelerate": True}, {"algorithm": "masked"}])
def test_the_steps_advised_are_enough_and_not_far_too_many(pace):
    text = advice(call("simulate", SLOW | pace | {"max_steps": 50}))
    needed = call("simulate", SLOW | pace)["steps"]
    assert needed <= steps_advised(text) < 1.5 * needed
    assert ("`accelerate`" in text) == ("accelerate" not in pace)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"start_spread": 1e10}, "too few digits"),
        ({"start_spread": 1e10, "algorithm": "masked"}, "too few digits"),
        ({"noise": {"std": 1e12, "decay": 0.5}}, "too few digits"),
        ({"tolerance": 1e-16, "start_spread": 1000}, "so fine a `tolerance`"),
        ({"noise": {"std": 1, "decay": 0.9999}}, "`noise.decay`"),
        ({"perturbations": {"1": [5] * 2000}}, "`perturbations`"),
        ({"algorithm": "initialization_free", "link_failure_probability": 0.2}, "links fail"),
    ],
)
def test_more_steps_are_not_the_advice_when_something_else_is_the_cause(changes, cause):
    text = advice(call("simulate", PAPER_RUN | {"references": BETA, "max_steps": 2000} | changes))
    assert cause in text
    assert "max_steps" not in text


def test_a_digraph_is_not_told_to_accelerate():
    ring = graph_of("12", "23", "34", "45", "51", directed=True)
    assert "accelerate" not in advice(call("simulate", PAPER_RUN | {"graph": ring, "max_steps": 5}))


@pytest.mark.parametrize(
    ("pace", "cure"),
    [
        ({"step_size": 1e-3}, "leave out `step_size`"),
        ({"step_size": 1e-3, "accelerate": True}, "leave out `step_size`"),
        ({"momentum": 0.999}, "`accelerate` in place of `momentum`"),
        ({"momentum": 0.01}, "`accelerate` in place of `momentum`"),
        ({"momentum": 0.73, "step_size": 0.49}, "add links"),
    ],
)
def test_a_slow_setting_of_the_caller_is_named_before_the_graph_is_blamed(pace, cure):
    assert cure in advice(call("simulate", SLOW | pace | {"max_steps": 50}))


def test_a_digraph_at_its_fastest_step_is_not_sent_to_look_for_it():
    run = PAPER_RUN | {"graph": graph_of("12", "23", "34", "45", "51", directed=True)}
    run |= {"max_steps": 5}
    assert "fastest step" in advice(call("simulate", run | {"step_size": 0.95}))
    assert "fastest step" not in advice(call("simulate", run | {"step_size": 0.5}))


def test_compare_skips_a_row_that_cannot_settle():
    request = SLOW | {"attacker": {"agents": ["0"]}, "max_steps": 1000, "algorithms": ["masked"]}
    result = call("compare", request)
    (row,) = result["rows"]
    assert (row.keys(), advice(result)) == ({"algorithm", "skipped"}, row["skipped"])
    assert "`accelerate`" in row["skipped"]
    for cure in ({"accelerate": True}, {"max_steps": steps_advised(row["skipped"])}):
        assert call("compare", request | cure)["rows"][0]["converged"]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_compare_runs_a_row_whose_references_miss_the_slow_modes(kind):
    periodic = {agent: int(agent) % 4 for agent in RING["nodes"]}
    request = SLOW | {"references": periodic, "attacker": {"agents": ["0"]}, "max_steps": 300}
    request["graph"] = wire(nx.cycle_graph(40, kind))
    plain, masked = call("compare", request | {"algorithms": ["laplacian", "masked"]})["rows"]
    assert plain["converged"]
    assert "cannot settle" in masked["skipped"]
