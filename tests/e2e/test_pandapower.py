"""The converter, through /dispatch, against pandapower's own `rundcopp`."""

import copy
import logging
import runpy
import tomllib
from functools import cache
from importlib import metadata

import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from pandapower import networks
from pandapower.toolbox import nets_equal
from pytest import approx

from privcon.pandapower import UnsupportedNetworkError, to_request, versions, write_back
from privcon_schemas import DispatchResult
from tests.support.calls import call, refusal
from tests.support.graphs import ROOT

logging.getLogger("pandapower").setLevel(logging.ERROR)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")  # none that a test does not expect
BUNDLED = [
    "case5",
    "case6ww",
    "case9",
    "case14",
    "case24_ieee_rts",
    "case30",
    "case_ieee30",
    "case33bw",
    "case39",
    "case57",
    "case118",
    "case_illinois200",
    "case300",
]


def body(net):
    return to_request(net).model_dump(mode="json", exclude_none=True) | {"seed": 1}


def dispatched(net):
    net = copy.deepcopy(net)
    write_back(net, DispatchResult(**call("dispatch", body(net))))
    return net


def line(net, start, end, **more):
    settings = {"max_i_ka": 0.3, "max_loading_percent": 100} | more
    x = settings.pop("x", 0.4)
    return pp.create_line_from_parameters(net, start, end, 10, 0.1, x, 10, **settings)


def unit(net, table, bus, price, *, least=0, most=100, **more):
    create = getattr(pp, f"create_{table}")
    settings = {"p_mw": 5, "min_p_mw": least, "max_p_mw": most, "controllable": True} | more
    if table == "ext_grid":
        del settings["p_mw"]
    index = create(net, bus, **settings)
    if price is not None:
        pp.create_poly_cost(net, index, table, price)
    return index


def triangle():
    """Cheap power at bus 10 cannot all reach the load at bus 30."""
    net = pp.create_empty_network(sn_mva=7)
    for index in (30, 10, 20):
        pp.create_bus(net, 110, index=index)
    for ends in ((10, 20), (20, 30), (10, 30)):
        line(net, *ends)
    unit(net, "ext_grid", 10, 10, most=200)
    unit(net, "gen", 20, 30, index=4)
    pp.create_load(net, 30, 95)
    return net


def transformer(net):
    low = pp.create_bus(net, 20)
    for high, tap, shift in ((20, 3, 0), (30, -2, 2)):
        index = pp.create_transformer(
            net, high, low, "25 MVA 110/20 kV", tap_pos=tap, max_loading_percent=40
        )
        net.trafo.loc[index, "shift_degree"] = shift
    pp.create_load(net, low, 25)
    unit(net, "sgen", low, 70)


def three_windings(net):
    middle, low = pp.create_bus(net, 20), pp.create_bus(net, 10)
    kind = "63/25/38 MVA 110/20/10 kV"
    pp.create_transformer3w(net, 20, middle, low, kind, max_loading_percent=50)
    pp.create_load(net, middle, 20)
    pp.create_load(net, low, 3)
    unit(net, "sgen", middle, 70)


def switches(net):
    joined, behind = pp.create_bus(net, 110), pp.create_bus(net, 110)
    pp.create_switch(net, 30, joined, "b")
    pp.create_switch(net, 20, behind, "b", z_ohm=2)
    pp.create_switch(net, 10, line(net, 10, 30), "l", closed=False)
    pp.create_load(net, joined, 4)
    pp.create_load(net, behind, 6)


def out_of_service(net):
    line(net, 10, 30, in_service=False)
    dead = pp.create_bus(net, 110, in_service=False)
    line(net, 20, dead)
    pp.create_load(net, dead, 9)
    pp.create_load(net, 20, 9, in_service=False)
    unit(net, "gen", 30, 1, in_service=False)


def piecewise(net):
    index = unit(net, "gen", 30, None, most=40)
    pp.create_pwl_cost(net, index, "gen", [[0, 5, 12], [5, 40, 80]])


def stepped_load(net, ranges=((-20, -10, -5), (-10, 0, -80))):
    pp.create_pwl_cost(net, unit(net, "load", 30, None, most=20), "load", list(map(list, ranges)))


def quadratic(net):
    pp.create_poly_cost(net, unit(net, "sgen", 30, None), "sgen", 20, 3, cp2_eur_per_mw2=2)


def no_limits(net):
    net.ext_grid = net.ext_grid.drop(columns=["min_p_mw", "max_p_mw"])
    line(net, 20, 30, x=4, max_loading_percent=np.nan)


def slack_gen(net):
    net.ext_grid["in_service"] = False
    unit(net, "gen", 10, 12, slack=True)


def cells(net, table, **columns):
    for column, value in columns.items():
        net[table][column] = value


CHANGES = {
    "nothing": lambda net: None,
    "endless maximum": lambda net: cells(net, "ext_grid", max_p_mw=np.inf),
    "endless minimum": lambda net: cells(net, "ext_grid", min_p_mw=-np.inf),
    "endless load": lambda net: unit(net, "load", 10, -20, most=np.inf),
    "endless line": lambda net: line(net, 20, 30, x=4, max_i_ka=np.inf),
    "fixed sgen": lambda net: pp.create_sgen(net, 30, 8, scaling=0.5),
    "flexible sgen": lambda net: unit(net, "sgen", 30, 20, most=4),
    "fixed gen": lambda net: unit(net, "gen", 30, 1, controllable=False),
    "scaled load": lambda net: pp.create_load(net, 20, 10, scaling=1.5),
    "flexible load": lambda net: unit(net, "load", 10, -20, least=2, most=15),
    "fixed storage": lambda net: pp.create_storage(net, 20, 5, 10),
    "flexible storage": lambda net: unit(net, "storage", 30, -25, least=-4, most=5, max_e_mwh=9),
    "second ext_grid": lambda net: unit(net, "ext_grid", 30, 40, most=3),
    "shunt": lambda net: pp.create_shunt(net, 30, 1, 2, step=2, max_step=2),
    "motor": lambda net: pp.create_motor(net, 30, 2, 0.9, efficiency_percent=80),
    "ward": lambda net: pp.create_ward(net, 30, 2, 0, 1, 0),
    "xward": lambda net: pp.create_xward(net, 30, 2, 0, 1, 0, 1, 5, 1),
    "impedance": lambda net: pp.create_impedance(net, 10, 30, 0, 0.03, 5),
    "parallel lines": lambda net: line(net, 10, 30, parallel=2, df=0.8, max_i_ka=0.15),
    **{
        change.__name__: change
        for change in (
            *(transformer, three_windings, switches, out_of_service),
            *(piecewise, stepped_load, quadratic, no_limits, slack_gen),
        )
    },
}


@pytest.mark.parametrize("name", CHANGES)
def test_each_kind_of_element_gives_pandapowers_results(name):
    net = triangle()
    CHANGES[name](net)
    ours = dispatched(net)
    pp.rundcopp(net)
    assert ours.res_cost == approx(net.res_cost, rel=1e-6)
    assert net.res_bus.lam_p.max() - net.res_bus.lam_p.min() > 1, "no line limit binds"
    for table in (name for name in net if name.startswith("res_") and name != "res_cost"):
        for column in net[table].filter(regex="^p_|^lam_p|^va_degree|^loading"):
            expected = approx(net[table][column].to_dict(), abs=0.01, nan_ok=True)
            assert ours[table][column].to_dict() == expected, (table, column)


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_cases(name):
    net = getattr(networks, name)()
    ours = dispatched(net)
    pp.rundcopp(net)
    assert ours.res_cost == approx(net.res_cost, rel=1e-6)
    assert ours.res_bus.lam_p.to_numpy() == approx(net.res_bus.lam_p.to_numpy(), abs=0.05)


@pytest.mark.parametrize("name", ["case89pegase", "case145", "case1354pegase"])
def test_bundled_cases_whose_transformers_are_too_small(name):
    net = getattr(networks, name)()
    assert "'trafo " in refusal("dispatch", body(net))["detail"]
    with pytest.raises(pp.OPFNotConverged):
        pp.rundcopp(copy.deepcopy(net))
    net.trafo["max_loading_percent"] = np.nan
    ours = dispatched(net)
    pp.rundcopp(net)
    assert ours.res_cost == approx(net.res_cost, rel=1e-6)


def test_a_power_flow_after_writing_back_carries_the_dispatch():
    net = triangle()
    unit(net, "load", 10, -20, most=15, scaling=0.5)
    with pytest.warns(UserWarning, match="`scaling` of 'load 1'"):
        ours = dispatched(net)
    flows = ours.res_line.p_from_mw.tolist()
    pp.rundcpp(ours)
    assert ours.res_line.p_from_mw.tolist() == approx(flows, abs=1e-6)
    assert ours.res_load.p_mw.tolist() == approx([95, 15])


def test_converting_leaves_the_network_alone():
    net = networks.case9()
    to_request(net)
    assert nets_equal(net, networks.case9())


def test_the_cost_of_an_idle_unit_goes_to_no_other():
    net = triangle()
    unit(net, "gen", 30, 1, index=0, in_service=False)
    assert dispatched(net).res_cost == approx(dispatched(triangle()).res_cost)


def test_a_star_point_is_no_agent():
    net = triangle()
    three_windings(net)
    graph = to_request(net).graph
    assert graph.nodes == ["10", "20", "30", "31", "32"]
    assert [list(edge.values()) for edge in graph.edges[3:]] == [["20", "31"], ["20", "32"]]


def test_unsupplied_buses_get_a_warning():
    net = triangle()
    pp.create_load(net, pp.create_bus(net, 110), 5)
    with pytest.warns(UserWarning, match="'31'"):
        assert to_request(net).loads_mw == {"30": 95}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda net: pp.create_dcline(net, 10, 30, 5, 1, 0, 1, 1), "'dcline 0'"),
        (lambda net: pp.create_asymmetric_load(net, 30, 1), "'asymmetric_load 0'"),
        (lambda net: pp.create_tcsc(net, 10, 30, 1, -10, 5, 140), "'tcsc 0'"),
        (lambda net: pp.create_ext_grid(net, pp.create_bus(net, 110)), "2 islands"),
        (lambda net: line(net, 10, 30, x=0), "line 3: It has no reactance"),
        (lambda net: line(net, 10, 30, x=np.nan), "line 3: The reactance"),
        (lambda net: pp.create_load(net, 20, np.nan), "bus 20: The load"),
        (lambda net: cells(net, "gen", max_p_mw=-np.inf), "gen 4: `max_p_mw`"),
        (lambda net: unit(net, "load", 30, -9, least=np.inf), "load 1: `min_p_mw`"),
        (lambda net: cells(net, "gen", max_p_mw="many"), "`max_p_mw` must be a number.*'gen 4'"),
        (lambda net: cells(net, "gen", controllable="no"), "`controllable` must be .*'gen 4'"),
        (lambda net: cells(net, "line", in_service=[1, None, 1]), "`in_service` .* 'line 1'\\."),
        (lambda net: (switches(net), cells(net, "switch", closed=np.nan)), "`closed` must be"),
        (lambda net: cells(net, "load", bus=99), "pandapower cannot convert"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "no slack"),
        (lambda net: stepped_load(net, [(0, 10, -80), (10, 20, -5)]), "load 1: .* Negate"),
        (lambda net: (piecewise(net), quadratic(net)), "quadratic ones of 'sgen 0'"),
    ],
)
def test_what_cannot_be_carried_is_refused_by_name(change, words):
    net = triangle()
    change(net)
    with pytest.raises(UnsupportedNetworkError, match=words):
        to_request(net)


def test_pandapower_cannot_check_a_line_with_no_reactance():
    net = triangle()
    line(net, 10, 30, x=0)
    with pytest.raises(FloatingPointError):
        pp.rundcpp(net)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_line_of_no_circuits_is_refused_without_numpys_warnings():
    net = triangle()
    line(net, 10, 30, parallel=0)
    with pytest.raises(UnsupportedNetworkError, match="line 3: The reactance"):
        to_request(net)


def test_an_empty_slack_angle_is_0():
    net = triangle()
    net.ext_grid["va_degree"] = np.nan
    flows = dispatched(triangle()).res_line.p_from_mw.tolist()
    assert dispatched(net).res_line.p_from_mw.tolist() == approx(flows)


def test_pandapower_makes_a_loads_positive_quadratic_cost_concave():
    net = triangle()
    pp.create_poly_cost(net, unit(net, "load", 30, None), "load", -20, cp2_eur_per_mw2=1)
    refused = refusal("dispatch", body(net))
    assert (refused["code"], "'load 1'" in refused["detail"]) == ("non_convex_cost", True)


def test_another_networks_dispatch_is_not_written():
    result = DispatchResult(**call("dispatch", body(triangle())))
    with pytest.raises(ValueError, match="'gen 4'"):
        write_back(networks.case9(), result)


def optimum(net):
    net = copy.deepcopy(net)
    pp.rundcopp(net)
    return net


def two_buses():
    return copy.deepcopy(_two_buses())  # making a network is slow


@cache
def _two_buses():
    """An external grid at 10 on bus 0; a unit at 30 and 50 MW of load on bus 1."""
    net = pp.create_empty_network()
    pp.create_buses(net, 2, vn_kv=110)
    pp.create_line_from_parameters(net, 0, 1, 1, 0, 10, 0, max_i_ka=1)
    unit(net, "ext_grid", 0, 10)
    unit(net, "gen", 1, 30)
    pp.create_load(net, 1, p_mw=50)
    return net


@pytest.mark.parametrize("first_angle", [0, 30])
def test_a_power_flow_keeps_two_external_grids_to_the_dispatch(first_angle):
    net = two_buses()
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 110), 1, 0, 10, 0, max_i_ka=1)
    unit(net, "ext_grid", 2, 20)
    net.ext_grid["va_degree"] = [float(first_angle), 0]
    ours = dispatched(net)
    assert optimum(net).res_ext_grid.p_mw.tolist() == approx([50, 0], abs=1e-4)
    assert ours.ext_grid.va_degree.tolist() == approx([first_angle, first_angle - 2.368], abs=1e-3)
    assert dispatched(ours).res_cost == approx(500)
    for power_flow, error in [(pp.rundcpp, 1e-5), (pp.runpp, 0.05)]:
        power_flow(ours, numba=False)
        assert ours.res_ext_grid.p_mw.tolist() == approx([50, 0], abs=error)


@pytest.mark.parametrize(
    ("table", "bus", "more", "names"),
    [
        ("ext_grid", 0, {}, "'ext_grid 0', 'ext_grid 1'"),
        ("gen", 0, {"slack": True}, "'ext_grid 0', 'gen 1'"),
        ("gen", 1, {"slack": True}, "'gen 1'"),
    ],
)
def test_slacks_that_no_angle_can_hold_get_a_warning(table, bus, more, names):
    net = two_buses()
    unit(net, table, bus, 20, **more)
    with pytest.warns(UserWarning, match=f"several slacks.* keep {names} to"):
        ours = dispatched(net)
    assert ours.res_ext_grid.p_mw[0] == approx(optimum(net).res_ext_grid.p_mw[0], abs=1e-4)
    pp.rundcpp(ours)
    assert ours.res_ext_grid.p_mw[0] < 40


def unstated(net):
    for table in ("ext_grid", "gen"):
        net[table] = net[table].drop(columns=["min_p_mw", "max_p_mw"])


@pytest.mark.parametrize(
    ("change", "names", "cost"),
    [
        (unstated, "'ext_grid 0', 'gen 0'", -2e10),
        (lambda net: cells(net, "gen", min_p_mw=np.nan), "'gen 0'", -500),
        (lambda net: cells(net, "gen", max_p_mw=np.nan), "'gen 0'", 500),
        (lambda net: unit(net, "load", 1, -5, least=np.nan), "'load 1'", 250),
        (lambda net: unit(net, "storage", 1, 0, least=np.nan, max_e_mwh=1), "'storage 0'", 0),
    ],
)
def test_limits_that_are_not_stated_get_a_warning(change, names, cost):
    net = two_buses()
    change(net)
    with pytest.warns(UserWarning, match=f"is not set for {names}\\."):
        ours = dispatched(net)
    assert [ours.res_cost, optimum(net).res_cost] == approx([cost] * 2, rel=1e-5, abs=1e-3)


@pytest.mark.parametrize("scaling", [0, 0.5])
def test_scaling_that_a_dispatch_ignores_gets_a_warning(scaling):
    net = two_buses()
    unit(net, "load", 1, -40, most=20, scaling=scaling)
    unit(net, "sgen", 1, 5, most=20, scaling=scaling)
    unit(net, "storage", 1, -40, most=20, scaling=scaling, max_e_mwh=1)
    unit(net, "gen", 1, 1, scaling=scaling, controllable=False)
    unit(net, "sgen", 1, 5, scaling=scaling, controllable=False)
    with pytest.warns(UserWarning, match="of 'gen 1', 'sgen 0', 'load 1', 'storage 0', as"):
        ours = dispatched(net)
    for table in ("res_load", "res_sgen", "res_storage", "res_gen"):
        assert ours[table].p_mw.tolist() == approx(optimum(net)[table].p_mw.tolist(), abs=1e-4)


def test_a_cost_for_no_element_gets_a_warning():
    net = two_buses()
    net.poly_cost.loc[1, "element"] = 7
    with pytest.warns(UserWarning, match="costs of 'gen 7' are ignored"):
        assert dispatched(net).res_cost == approx(optimum(net).res_cost, abs=1e-3)


def idle_quadratic(net):
    pp.create_pwl_cost(net, unit(net, "gen", 1, None), "gen", [[0, 100, 40]])
    idle = unit(net, "sgen", 1, None, in_service=False)
    pp.create_poly_cost(net, idle, "sgen", 1, cp2_eur_per_mw2=1)


def endless_beside_piecewise(net):
    pp.create_pwl_cost(net, unit(net, "gen", 1, None), "gen", [[0, 100, 40]])
    cells(net, "ext_grid", max_p_mw=np.inf)


def dcline_with(create, cost):
    def change(net):
        pp.create_dcline(net, 0, 1, 10, 0, 0, 1, 1, max_p_mw=20, in_service=False, index=3)
        create(net, 3, "dcline", cost)

    return change


def empty_flags(net, gap):
    for table in ("ext_grid", "gen", "load"):
        cells(net, table, controllable=gap)
    cells(net, "gen", slack=gap)


HARMLESS = {
    "idle dcline": dcline_with(pp.create_poly_cost, 1),
    "idle piecewise dcline": dcline_with(pp.create_pwl_cost, [[0, 20, 1]]),
    "idle quadratic cost": idle_quadratic,
    "idle tcsc": lambda net: pp.create_tcsc(net, 0, 1, 1, -10, 5, 140, in_service=False),
    "idle svc": lambda net: pp.create_svc(net, 1, 1, -10, 1, 140, in_service=False),
    "idle ssc": lambda net: pp.create_ssc(net, 1, 0, 5, in_service=False),
    "idle asymmetric load": lambda net: pp.create_asymmetric_load(net, 1, 9, in_service=False),
    "idle ext_grid": lambda net: unit(net, "ext_grid", 1, 1, in_service=False, controllable=False),
    "gap in ext_grid": lambda net: (
        net.ext_grid.drop(0, inplace=True),
        net.poly_cost.drop(0, inplace=True),
        unit(net, "ext_grid", 0, 10, index=5, controllable=False),
    ),
    "endless maximum": lambda net: cells(net, "ext_grid", max_p_mw=np.inf),
    "endless beside piecewise": endless_beside_piecewise,
    "limit of None": lambda net: cells(net, "ext_grid", max_p_mw=None),
    "flags as numbers": lambda net: cells(net, "gen", in_service=1.0, controllable=1, slack=0),
    "flags of NaN": lambda net: empty_flags(net, np.nan),
    "flags of None": lambda net: empty_flags(net, None),
    "flags of NA": lambda net: empty_flags(net, pd.NA),
}


@pytest.mark.parametrize("name", HARMLESS)
def test_idle_parts_empty_flags_and_endless_limits_change_nothing(name):
    net = two_buses()
    HARMLESS[name](net)
    assert dispatched(net).res_cost == approx(500)


@pytest.mark.parametrize("name", ["idle dcline", "endless maximum"])
def test_pandapower_agrees_that_they_change_nothing(name):
    net = two_buses()
    HARMLESS[name](net)
    ours, theirs = dispatched(net), optimum(net)
    assert [ours.res_cost, theirs.res_cost, optimum(two_buses()).res_cost] == approx([500] * 3)
    assert ours.res_dcline.p_from_mw.tolist() == approx(theirs.res_dcline.p_from_mw.tolist())


def test_an_endless_limit_is_no_limit():
    net = two_buses()
    cells(net, "ext_grid", max_p_mw=np.inf)
    unit(net, "load", 1, -5, most=np.inf)
    limits = [(one.min_mw, one.max_mw) for one in to_request(net).generators]
    assert limits == [(0, None), (0, 100), (None, 0)]


def dear_and_idle():
    net = triangle()
    unit(net, "sgen", 20, 90)
    return net


@pytest.mark.parametrize(
    ("start", "table", "columns", "words"),
    [
        (two_buses, "load", {"p_mw": 80}, "add up to the load"),
        (two_buses, "load", {"scaling": 0.999}, "add up to the load"),
        (two_buses, "load", {"bus": 0}, "changed on 'line 0'"),
        (two_buses, "ext_grid", {"max_p_mw": 40}, "'ext_grid 0' would run outside"),
        (two_buses, "gen", {"controllable": False}, "'gen 0' would run outside"),
        (two_buses, "line", {"max_loading_percent": 10}, "changed on 'line 0'"),
        (two_buses, "poly_cost", {"cp1_eur_per_mw": [11, 30]}, "another total cost"),
        (two_buses, "poly_cost", {"cp1_eur_per_mw": [10, 9]}, "cheapest for 'gen 0'"),
        (triangle, "line", {"max_loading_percent": 120}, "changed on 'line 2'"),
        (triangle, "line", {"length_km": [10, 10, 11]}, "changed on 'line 0'"),
        (dear_and_idle, "sgen", {"min_p_mw": 1}, "'sgen 0' would run outside"),
        (dear_and_idle, "sgen", {"in_service": False}, "differ in 'sgen 0'"),
    ],
)
def test_a_dispatch_is_not_written_after_an_edit(start, table, columns, words):
    net = start()
    stale = DispatchResult(**call("dispatch", body(net)))
    cells(net, table, **columns)
    before = copy.deepcopy(net)
    with pytest.raises(ValueError, match=words):
        write_back(net, stale)
    assert nets_equal(net, before)
    assert dispatched(net).res_cost == approx(optimum(net).res_cost, rel=1e-6)


@pytest.mark.parametrize(
    "settings", [{"line_limits": "check"}, {"grid": None}, {"algorithm": "masked"}], ids=str
)
def test_other_settings_and_edits_that_change_no_optimum_are_written(settings):
    net = dear_and_idle()
    result = DispatchResult(**call("dispatch", body(net) | settings))
    cells(net, "sgen", max_p_mw=50)
    for _ in range(2):
        write_back(net, result)
        assert net.res_cost == result.total_cost


def test_the_versions_are_those_that_the_extra_installs():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = f"pandapower>={versions.FIRST},<{versions.TOO_NEW}"
    assert project["optional-dependencies"]["pandapower"] == [wanted]


@pytest.mark.parametrize("version", ["3.5.5", "3.6.0.dev0", "3.10.1", "4.0"])
def test_an_untested_pandapower_is_refused_by_its_version(version, monkeypatch):
    monkeypatch.setattr(metadata, "version", lambda _: version)
    with pytest.raises(ImportError, match=f"pandapower {version}. Run `pip install"):
        runpy.run_path(versions.__file__)
