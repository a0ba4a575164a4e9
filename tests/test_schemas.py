"""What the wire models take from other libraries."""

import warnings
from collections import ChainMap, UserDict
from types import MappingProxyType

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError
from pytest import approx

import privcon_schemas as wire
from privcon.client import Client, PrivConError, from_networkx

PATH = nx.path_graph("ABC")
VALUES = {"C": 6, "A": 1, "B": 2}
MAPPINGS = [pd.Series, MappingProxyType, ChainMap, UserDict]


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_any_mapping_stands_for_an_object(mapping):
    edges = [{"source": "A", "target": "B"}, {"source": "B", "target": "C", "weight": 2}]

    def request(of):
        return wire.SimulateRequest(
            graph={"edges": [of(edge) for edge in edges]},
            references=of(VALUES),
            initial_states=of({"A": 3.5, "B": 0, "C": 1}),
            attacker=of({"agents": ["A"]}),
            departures=[of({"step": 5000, "agents": ["C"]})],
        )

    assert request(mapping).model_dump_json() == request(dict).model_dump_json()
    with Client.local() as client:
        run = client.simulate(wire.SimulateRequest(graph=PATH, references=mapping(VALUES)))
    assert run.average == approx([3])


@pytest.mark.parametrize("mapping", MAPPINGS)
def test_a_dispatch_takes_mappings_too(mapping):
    unit = mapping({"id": "g", "agent": "A", "cost": {"linear": 1}, "min_mw": 0, "max_mw": 9})
    request = wire.DispatchRequest(graph=PATH, generators=[unit], loads_mw=mapping(VALUES))
    assert (request.loads_mw, request.generators[0].max_mw) == (VALUES, 9)


def test_a_frame_is_read_by_its_index():
    frame = pd.DataFrame({"agent": [3, 1, 2], "p": [6, 1, 2], "q": [0.5, 4, 5]})
    indexed = frame.set_index("agent")
    request = wire.SimulateRequest(graph=PATH, references=indexed)
    assert request.references == {"3": [6, 0.5], "1": [1, 4], "2": [2, 5]}
    unit = {"id": "g", "agent": "A", "cost": {"linear": 1}}
    problem = wire.DispatchRequest(graph=PATH, generators=[unit], loads_mw=indexed[["p"]])
    assert problem.loads_mw == {"3": 6, "1": 1, "2": 2}
    with pytest.raises(ValidationError, match="set_index"):
        wire.SimulateRequest(graph=PATH, references=frame)


def test_a_series_is_a_list_where_a_list_is_wanted_and_repeats_no_id():
    assert wire.Attacker(agents=pd.Series(["A", "B"])).agents == ["A", "B"]
    request = wire.SimulateRequest(graph=PATH, references={"A": pd.Series({"p": 1, "q": 2})})
    assert request.references == {"A": [1, 2]}
    for index in (["A", "A"], [1, "1"]):
        with pytest.raises(ValidationError, match="`references` has an"):
            wire.SimulateRequest(graph=PATH, references=pd.Series([1, 2], index=index))


@pytest.mark.parametrize("form", [float, np.float32, lambda x: [x], lambda x: np.array([x])])
def test_an_infinite_bound_is_no_bound(form):
    own = {"B": {"lower": form(-np.inf), "upper": (form(np.inf) if form is float else 9,)}}
    bounds = wire.Bounds(lower=0, upper=form(np.inf), agents=own)
    assert (bounds.lower, bounds.upper, bounds.agents["B"].lower) == ([0], [None], [None])
    for wrong in ({"lower": form(np.inf)}, {"upper": form(-np.inf)}, {"upper": form(np.nan)}):
        with pytest.raises(ValidationError, match="finite"):
            wire.Bounds(**wrong)


def test_weights_that_networkx_holds_under_another_name():
    graph = nx.Graph([("A", "B", {"w": 2}), ("B", "C", {"w": 5, "km": 7})])
    with pytest.warns(UserWarning, match="2 edges have no attribute 'W'.* 'w'") as caught:
        from_networkx(graph, weight="W")
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="1 edges have no attribute 'km'"):
        from_networkx(graph, weight="km")
    with pytest.warns(UserWarning, match="no attribute 'weight'.* 'w'"):
        wire.GraphRequest(graph=graph)
    with warnings.catch_warnings(action="error"):
        assert [edge["weight"] for edge in from_networkx(graph, weight="w").edges] == [2, 5]
        assert from_networkx(graph, weight=None) == from_networkx(PATH)


@pytest.mark.parametrize("name", ["my lines.csv", b"my lines.xyz", "my lines", "C:\\my data\\x"])
def test_the_client_takes_no_file_name_for_content(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my lines").touch()
    with Client.local() as client:
        for read in (client.import_graph, client.import_references, client.import_dispatch):
            with pytest.raises(PrivConError, match="the file's content"):
                read(name)
        assert client.import_graph("a.b c.d").graph.nodes == ["a.b", "c.d"]
