"""Dispatch problems that are easy to misread, or to refuse wrongly."""

import json

import pytest
from pytest import approx

from tests.operations.test_dispatch_command import run
from tests.operations.test_grid import line, triangle, with_lines
from tests.support.calls import call, refusal, warned
from tests.support.graphs import DATA
from tests.support.grids import grid_problem, pglib_files

GRIDS = DATA / "grids"


def problem(name):
    return json.loads((GRIDS / f"{name}.json").read_text())


def command(name, *options):
    return json.loads(run(GRIDS / name, "--json", *options).stdout)


def warning(result, code):
    (detail,) = (one["detail"] for one in result["warnings"] if one["code"] == code)
    return detail


def test_a_mistyped_bus_is_named():
    request = problem("mistyped_bus")
    assert "'c'" in warning(call("dispatch", request), "dead_end_buses")
    request["grid"]["lines"][2]["to_bus"] = "C"
    result = call("dispatch", request)
    assert (result["total_cost"], result["warnings"]) == (approx(1500), [])


@pytest.mark.parametrize(
    ("lines", "code", "name"),
    [
        ([line("AV", limit_mw=25), line("VA", limit_mw=25)], "dead_end_buses", "'V'"),
        ([line("Ac", limit_mw=50), line("cB")], "similar_bus_names", "'C', 'c'"),
        ([line("AA", limit_mw=50)], "line_to_itself", "'AA'"),
        ([line("ac", limit_mw=50)], "islands_dropped", "'a', 'c'"),
    ],
)
def test_other_slips_in_a_line_are_named(lines, code, name):
    assert name in warning(call("dispatch", with_lines(line("AB"), line("BC"), *lines)), code)


def test_a_junction_is_no_slip():
    assert call("dispatch", with_lines(line("AJ"), line("JB"), line("BC")))["warnings"] == []


@pytest.mark.parametrize(
    "arguments", [["dead_island.json"], ["dead_island.m"], ["dead_island.m", "--line-limits"]]
)
def test_a_dead_island_is_left_out(arguments):
    result = command(*arguments)
    assert (result["total_cost"], warned(result)) == (approx(500), {"islands_dropped"})
    assert list(result["flows_mw"].values()) == approx([50])


def test_a_dead_island_may_be_the_largest_and_come_first():
    request = triangle(29)
    request["grid"]["lines"][:0] = [line("WX"), line("XY"), line("YZ")]
    assert refusal("dispatch", request)["errors"][0]["pointer"] == "/grid/lines/5/limit_mw"


def test_an_island_with_a_load_is_still_refused():
    text = (GRIDS / "dead_island.m").read_bytes().replace(b"4 1 0 0", b"4 1 5 0")
    assert refusal("importDispatch", text, grid="true")["code"] == "grid_islands"


def test_a_branch_with_no_reactance_gives_its_buses_one_angle():
    result = command("zero_reactance.m", "--line-limits")
    assert (result["outputs_mw"], result["warnings"]) == (approx({"1": 60, "2": 40}), [])
    assert result["flows_mw"] == approx({"1": 30, "2": 70, "3": 30})
    assert result["total_cost"] == approx(1800)


def test_a_branch_with_no_reactance_keeps_to_its_limit():
    """With bus 1 at p MW, the coupler carries 100 - p / 2. Bus 1 is made the dearer."""
    text = (GRIDS / "zero_reactance.m").read_bytes().replace(b"2 3 0 0 0 0", b"2 3 0 0 0 80")
    result = call("dispatch", grid_problem(text.replace(b"2 10 0;", b"2 50 0;")))
    assert result["outputs_mw"] == approx({"1": 40, "2": 60})
    assert result["tolls"] == approx({"2": 40})


@pytest.mark.slow
def test_a_real_case_with_no_reactance_in_some_branches():
    request = grid_problem(pglib_files()["pglib_opf_case1803_snem"].read_bytes())
    assert call("dispatch", request)["total_cost"] == approx(88_005.29, abs=0.1)
