"""A grid's lines without agents or units: islands, names and the DC model."""

import numpy as np
import pytest
from pytest import approx

from privcon.errors import RequestError
from privcon.inputs.context import Context
from privcon.inputs.lines import one_island, read_lines
from privcon_schemas import Line
from privcon_schemas.grid import NO_REACTANCE


def line(start, end, susceptance=1000, **more):
    fields = {"id": start + end, "from_bus": start, "to_bus": end, "susceptance_mw": susceptance}
    return Line(**fields | more)


def test_the_largest_island_is_kept_unless_another_is_occupied():
    lines, context = [line(*"XY"), line(*"AB"), line(*"BC")], Context()
    assert one_island(lines, context) == lines[1:]
    assert one_island(lines, context, {"Y"}) == lines[:1]
    largest, occupied = (warning.detail for warning in context.warnings)
    assert "'X', 'Y'" in largest
    assert "'A', 'B', 'C'" in occupied
    with pytest.raises(RequestError, match=r"2 islands.*'X', 'Y'"):
        one_island(lines, context, {"Y", "A"})
    with pytest.raises(RequestError, match="2 islands"):
        read_lines(lines, context)
    with pytest.raises(RequestError, match="no line"):
        read_lines(one_island([], context), context)


def test_an_unknown_bus_is_refused_with_the_nearest_name():
    named = read_lines([line("North", "South"), line("South", "East")], Context())
    assert named.places([("East", ""), ("North", "")]).tolist() == [2, 0]
    with pytest.raises(RequestError, match=r"'sout'.*nearest name is 'South'"):
        named.places([("sout", "/bus")])


@pytest.mark.parametrize(
    ("one", "other", "alike"),
    [
        ("C", "c", True),
        ("C", "C ", True),
        ("bus 7", "Bus_07", True),
        ("7", "7.0", True),
        ("10", "100", False),
        ("101", "11", False),
        ("1.01", "1.1", False),
    ],
)
def test_names_that_are_almost_alike_get_a_warning(one, other, alike):
    lines, context = [line("x", one), line("x", other), line(one, other)], Context()
    read_lines(lines, context, [one, other])
    assert context.warnings == []
    read_lines(lines, context, [one])
    assert [warning.code for warning in context.warnings] == ["similar_bus_names"] * alike


@pytest.mark.parametrize("seed", range(40))
def test_no_reactance_is_the_limit_of_equal_small_ones(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(2, 8))
    ends = [(int(rng.integers(one)), one) for one in range(1, size)]
    ends = np.array(ends + [rng.choice(size, 2, replace=False) for _ in range(size)])
    couplers, offsets = rng.random(len(ends)) < rng.random(), rng.uniform(-3, 3, size)
    shifts = np.where(couplers, offsets[ends] @ [1, -1], rng.uniform(-3, 3, len(ends)))
    finite, context = rng.uniform(100, 1000, len(ends)), Context()
    given = zip(ends, np.where(couplers, NO_REACTANCE, finite), shifts, strict=True)
    lines = [
        line(str(start), str(end), b, id=str(row), shift_degrees=shift)
        for row, ((start, end), b, shift) in enumerate(given)
    ]
    model = read_lines(lines, context, list(map(str, range(size)))).model

    incidence = np.eye(size)[ends[:, 0]] - np.eye(size)[ends[:, 1]]
    b = np.where(couplers, 1e9, finite)
    injections, kept = rng.normal(0, 30, size), incidence[:, 1:]
    injections -= injections.mean()
    shifted = -b * np.radians(shifts)
    angles = np.linalg.solve(kept.T * b @ kept, injections[1:] - kept.T @ shifted)
    expected = approx(b * (kept @ angles) + shifted, abs=2e-3)
    assert model.flows(injections) == expected
    factors = model.transfer_factors(np.arange(len(ends)))
    assert factors @ injections + model.flows(np.zeros(size)) == expected
    has_loop = couplers.any() and np.linalg.matrix_rank(incidence[couplers]) < couplers.sum()
    assert [one.code for one in context.warnings] == ["flows_not_determined"] * int(has_loop)


def test_only_the_couplers_of_a_loop_are_named():
    lines, context = [line(*ends, NO_REACTANCE) for ends in ("AB", "BC", "CA", "CD")], Context()
    read_lines(lines, context)
    assert "lines 'AB', 'BC', 'CA' have" in context.warnings[0].detail
    lines[0].shift_degrees = lines[3].shift_degrees = 1
    with pytest.raises(RequestError, match=r"lines 'AB', 'BC', 'CA' have.*do not cancel"):
        read_lines(lines, context)
