"""Tolls, against closed forms and the differences of PYPOWER's optimum."""

import copy

import numpy as np
import pytest
from pytest import approx

from tests.operations.test_grid import line, triangle, unit, with_lines
from tests.support.calls import call, warned
from tests.support.grids import as_text, grid_problem, pypower_optimum, random_case


@pytest.mark.parametrize("name", ["AC", "CA"])
def test_a_toll_is_positive_whichever_way_the_line_points(name):
    result = call("dispatch", with_lines(line("AB"), line("BC"), line(name, limit_mw=50)))
    assert (result["tolls"], result["warnings"]) == (approx({name: 60}), [])


def test_only_binding_lines_have_a_toll():
    assert call("dispatch", triangle(60))["tolls"] == {"AC": 0}
    assert call("dispatch", triangle(61))["tolls"] == {}
    assert call("dispatch", triangle(line_limits="check"))["tolls"] == {}
    assert "tolls" not in call("dispatch", triangle(grid=None))


def two_buses(*lines):
    return with_lines(*lines) | {"generators": [unit("A", 10), unit("C", 30)]}


def test_the_weaker_of_two_parallel_lines_holds_back_both():
    result = call("dispatch", two_buses(line("AC", limit_mw=10), line("CA", 3000, limit_mw=50)))
    assert (result["tolls"], result["warnings"]) == (approx({"AC": 4 * 20}), [])


@pytest.mark.parametrize("times", [1, 3])
def test_full_parallel_lines_share_their_toll_with_a_warning(times):
    lines = line("AC", limit_mw=10), line("CA", 1000 * times, limit_mw=10 * times)
    result = call("dispatch", two_buses(*lines))
    assert result["tolls"] == approx({"AC": 20, "CA": 20})
    (warning,) = result["warnings"]
    assert (warning["code"], "'AC', 'CA'" in warning["detail"]) == ("tolls_not_unique", True)


def test_other_tolls_that_are_not_unique_get_the_warning():
    series = call("dispatch", two_buses(line("AB", limit_mw=10), line("BC", limit_mw=10)))
    assert (sum(series["tolls"].values()), warned(series)) == (approx(20), {"tolls_not_unique"})
    assert warned(call("dispatch", triangle(30))) == {"tolls_not_unique"}


@pytest.mark.parametrize("seed", [0, 2, 4, 5, 9])
def test_tolls_are_the_slopes_of_pypowers_optimum(seed):
    case, step = random_case(np.random.default_rng(seed)), 0.01
    result = call("dispatch", grid_problem(as_text(case)))
    assert list(result["tolls"]) == result["binding"] != []
    cost = pypower_optimum(case)["f"]
    for name, toll in result["tolls"].items():
        for change in (step, -step):
            changed = copy.deepcopy(case)
            changed["branch"][int(name) - 1, 5] += change
            saving = (cost - pypower_optimum(changed)["f"]) / change
            assert toll == approx(saving, rel=2e-3, abs=0.02)
