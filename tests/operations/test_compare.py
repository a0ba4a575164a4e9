from pytest import approx

from tests.support.calls import call, warned
from tests.support.graphs import AGENT_5, ALPHA, PAPER, PAPER_RUN, as_array, graph_of

RUN = PAPER_RUN | {"attacker": AGENT_5}


def rows_of(result):
    return {row["algorithm"]: row for row in result["rows"]}


def test_the_papers_study():
    settings = {"noise": {"std": 100, "decay": 0.9}, "start_spread": 3000, "runs": 1000}
    rows = rows_of(call("compare", RUN | settings))
    plain, private, robust, noisy, blurred = rows.values()
    everyone = ["1", "2", "3", "4"]
    assert [row["exposed"] for row in rows.values()] == [everyone, ["4"], ["4"], ["4"], []]
    assert all(row["recovered"] == row["exposed"] and row["converged"] for row in rows.values())
    assert max(row["final_error"] for row in (plain, private, robust, noisy)) < 1e-5
    assert blurred["final_error"] > 10
    assert plain["steps"] < private["steps"] < noisy["steps"]
    assert robust["numbers_sent"] == 10 * robust["steps"]

    rates = [300 * noisy["attacker_error"][agent][0] / ALPHA[agent] for agent in "123"]
    assert rates == approx([97.2, 61.8, 7.1], rel=0.07)  # three sigma, in per cent
    errors = [private["attacker_error"][agent][0] for agent in "123"]
    assert errors == approx([3000, 6000, 3000], rel=0.07)


def test_transient_energy_is_the_sum_over_the_trajectory():
    run = call("simulate", PAPER_RUN | {"algorithm": "laplacian", "record": {}})
    energy = ((as_array(run["trajectory"]["states"], PAPER) - 1541.7) ** 2).sum()
    assert rows_of(call("compare", RUN))["laplacian"]["transient_energy"] == approx(energy)


def test_a_step_too_large_for_one_algorithm_is_replaced_there():
    result = call("compare", RUN | {"step_size": 0.4})
    assert [row["step_size"] for row in result["rows"]] == [0.4, 0.4, 1 / 7, 0.4, 0.4]
    assert warned(result) == {"step_size_replaced"}


def test_a_digraph_skips_initialization_free():
    ring = graph_of("12", "23", "34", "45", "51", directed=True)
    rows = rows_of(call("compare", RUN | {"graph": ring}))
    assert [name for name, row in rows.items() if "skipped" in row] == ["initialization_free"]
