import numpy as np
import pytest

from tests.support.calls import call, refusal, warned
from tests.support.graphs import as_array, random_case


@pytest.mark.parametrize("seed", range(4))
def test_separate_agents_retrace_the_simulator(seed):
    case = random_case(seed, algorithms=("private",))
    graph, references = case["graph"], case["references"]
    agents = {
        agent: call("startAgent", {"reference": reference, "start_spread": 500})
        for agent, reference in references.items()
    }
    starts = {agent: answer["message"] for agent, answer in agents.items()}
    run = call("simulate", case | {"initial_states": starts, "steps": 25})
    edges = [(e["source"], e["target"], e["weight"]) for e in graph["edges"]]
    edges += [] if graph["directed"] else [(b, a, w) for a, b, w in edges]
    for _ in range(25):
        agents = {
            agent: call(
                "stepAgent",
                {
                    "reference": references[agent],
                    "state": answer["state"],
                    "step_size": run["step_size"],
                    "heard": [
                        {"weight": w, "message": agents[a]["message"]}
                        for a, b, w in edges
                        if b == agent
                    ],
                },
            )
            for agent, answer in agents.items()
        }
    messages = as_array({agent: answer["message"] for agent, answer in agents.items()}, graph)
    assert np.allclose(messages, as_array(run["final_states"], graph), rtol=0, atol=1e-9)


def test_starts_are_fresh_and_have_the_spread():
    request = {"reference": [1000] * 250, "start_spread": 7}
    answers = [call("startAgent", request) for _ in range(40)]
    starts = np.array([answer["message"] for answer in answers])
    assert len(np.unique(starts)) == starts.size
    assert abs(starts.mean()) < 0.6
    assert starts.std() == pytest.approx(7, rel=0.07)
    assert warned(answers[0]) == {"small_start_spread"}


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"heard": [{"weight": 1, "message": [1, 2]}]}, "dimension_mismatch"),
        ({"state": {"value": [1, 2], "integral": [0]}}, "dimension_mismatch"),
        ({"heard": [{"weight": 8, "message": 1}]}, "unstable_step_size"),
    ],
)
def test_refusals(change, code):
    step = {"reference": 1, "state": {"value": 1, "integral": 0}, "step_size": 0.25, "heard": []}
    assert refusal("stepAgent", step | change)["code"] == code
