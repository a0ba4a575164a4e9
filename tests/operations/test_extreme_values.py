"""References at the ends of what floating point holds."""

import warnings

import pytest
from pytest import approx

from tests.support.calls import call, refusal

RING = {"edges": [{"source": a, "target": b} for a, b in ["AB", "BC", "CD", "DE", "EA"]]}
RUNS = ["simulate", "observerAttack", "generateTwins", "compare"]


def scene(size):
    references = {agent: n * size for n, agent in enumerate("ABCDE", 1)}
    return {"graph": RING, "references": references, "attacker": {"agents": ["A"]}, "seed": 1}


@pytest.mark.parametrize("size", [1e99, 1e-200, 1e-313])
def test_a_run_settles_with_no_warning_from_python(size):
    with warnings.catch_warnings(action="error"):
        run = call("simulate", scene(size))
        attack = call("observerAttack", scene(size) | {"algorithm": "laplacian"})
    assert (run["converged"], run["final_states"]["A"][0] / size) == (True, approx(3))
    assert attack["estimates"]["B"]["value"][0] / size == approx(2)


@pytest.mark.parametrize("operation", RUNS)
def test_references_with_too_few_digits_are_refused(operation):
    assert "too small" in refusal(operation, scene(1e-320))["detail"]
