"""Weights under other names, and links that state a direction of their own."""

import json

import networkx as nx
import pytest

from tests.support.calls import warned
from tests.support.files import directed, edges_of, read, undirected, warning


def lines(generate):
    return lambda graph: "\n".join(generate(graph))


def node_link(graph):
    edges = [{"source": a, "target": b, **data} for a, b, data in graph.edges(data=True)]
    return json.dumps({"directed": graph.is_directed(), "edges": edges})


WRITERS = {
    "graphml": lines(nx.generate_graphml),
    "gexf": lines(nx.generate_gexf),
    "gml": lines(nx.generate_gml),
    "node_link": node_link,
    "edge_list": lines(nx.generate_edgelist),
    "adjacency_list": lines(nx.generate_multiline_adjlist),
}


def written(kind, first, second, graph=nx.Graph, **query):
    return read(WRITERS[kind](graph([("A", "B", first), ("B", "C", second)])), format=kind, **query)


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("name", ["EdgeWeight", "edge_weight", "Weights", "LINKWEIGHT"])
def test_the_names_of_a_tables_weight_hold_in_every_format(kind, name):
    result = written(kind, {name: 2.0}, {name: 5.0})
    assert (edges_of(result), result["warnings"]) == (undirected({"AB": 2, "BC": 5}), [])


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("name", ["w", "capacity", "Gewicht", "wieght"])
def test_other_numbers_are_named_where_a_link_has_no_weight(kind, name):
    result = written(kind, {"weight": 2.0}, {name: 5.0})
    assert edges_of(result) == undirected({"AB": 2, "BC": 1})
    assert repr(name) in warning(result, "values_ignored")
    both = {"weight": 2.0, name: 5.0}
    assert written(kind, both, both)["warnings"] == []


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('[{"source": "A", "target": "B", "data": {"weight": 2}}]', "data.weight"),
        ('[{"source": "A", "target": "B", "weight": 1, "EdgeWeight": 2}]', "EdgeWeight"),
        ('graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 label "2.5" ] ]', "label"),
        ("*Vertices 2\n*Edges\n1 2 1.0 EdgeWeight 2", "EdgeWeight"),
        (
            '<graphml><key id="k" for="edge" attr.name="cost"><default>2</default></key><graph>'
            '<node id="A"/><node id="B"/><edge source="A" target="B"/></graph></graphml>',
            "cost",
        ),
        ("source,target,,note\nA,B,2,x", "column 3"),
    ],
)
def test_weights_in_odd_places_are_named(text, name):
    (notice,) = read(text)["warnings"]
    assert repr(name) in notice["detail"]


GEPHI = "Source,Target,Type\nA,B,{0}\nB,C,{0}\nC,A,{0}\nC,D,Undirected"


@pytest.mark.parametrize("others", ["", "Directed"])
def test_an_undirected_row_goes_both_ways_in_a_digraph(others):
    result = read(GEPHI.format(others), directed="true")
    assert (edges_of(result), result["warnings"]) == (directed("AB BC CA CD DC"), [])


def test_an_option_that_overrules_the_rows_says_so():
    result = read(GEPHI.format("Undirected"), directed="true")
    assert edges_of(result) == directed("AB BC CA CD")
    assert "4 edges are marked Undirected" in warning(result, "direction_overridden")
    for text in (
        GEPHI.format("Directed"),
        "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3",
        '[{"source": "A", "target": "B", "directed": true}]',
    ):
        assert "marked Directed" in warning(read(text, directed="false"), "direction_overridden")
    assert written("gexf", {}, {}, nx.DiGraph, directed="false")["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        GEPHI.format("Directd"),
        "source,target,type\nA,B,one-way\nB,C,",
        "source,target,type,directed\nA,B,Directed,false",
    ],
)
def test_a_type_that_is_not_followed_is_named(text):
    assert "Line 2" in warning(read(text), "direction_ignored")


@pytest.mark.parametrize("kind", ["graphml", "gml", "node_link", "edge_list"])
@pytest.mark.parametrize("own", [{"bidirectional": True}, {"direction": "both"}])
def test_an_attribute_that_is_not_followed_is_named(kind, own):
    assert "direction_ignored" in warned(written(kind, own, {}, nx.DiGraph, directed="true"))
