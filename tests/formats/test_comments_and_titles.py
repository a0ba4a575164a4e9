"""Text that is no part of the data: comments at the end of a line, and titles above a format."""

import json

import networkx as nx
import pytest

from tests.support.calls import call, refusal, warned
from tests.support.files import edges_of, read, refused, undirected, warning, workbook

TRIANGLE = undirected("12 23 13")
MARKS = ["#", "##", "%", "//", "/*", "--", "!", ";", "<!--"]


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize(
    "text",
    [
        "1,2\n2,3 {} new tie line\n1,3\n",
        "1,2\n2,3 {}new, since 4,5\n1,3\n",
        "1,2\n2,3,{} new\n1,3\n",
        "1 2\n2 3 {} new tie line\n1 3\n",
        "1\t2\n2\t3\t{} new\n1\t3\n",
        "1 2 {0} old, long\n2 3 {0} new, short\n1 3 {0} old, short\n",
        "1,2 {0} old\n2,3 {0} new\n1,3 {0} older\n",
        "from,to,weight\n1,2,1\n2,3,1 {} new\n1,3,1\n",
        "0,1,1 {} first\n1,0,1\n1,1,0\n",
    ],
)
def test_a_comment_after_a_number_is_left_out(text, mark):
    result = read(text.format(mark))
    assert edges_of(result) == TRIANGLE
    assert warned(result) == {"comments_skipped"}


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nb,c # new tie line\na,c",
        'source,target # the links\n"a","b"\n"b","c" // new\n"a","c"',
        "a;b\nb;c % new\na;c % new",
        "a b {}\nb c {'weight': 1} # new\na c {}",
    ],
)
def test_a_comment_after_a_known_name_is_left_out(text):
    result = read(text)
    assert edges_of(result) == undirected("ab bc ac")
    assert warned(result) == {"comments_skipped"}


@pytest.mark.parametrize(
    "name",
    [
        "c#new",
        "c #4",
        "c -- new",
        "c (new)",
        "c <- new",
        "c ' new",
        "d # a leaf",
        "d #leaf",
        "d#leaf",
    ],
)
def test_a_name_that_may_hold_a_comment_is_kept_and_named(name):
    for data in (f"a,b\nb,{name}\na,c\n", workbook(links=[["a", "b"], ["b", name], ["a", "c"]])):
        result = read(data, header="false")
        assert name in result["graph"]["nodes"]
        assert f"Line 2: {name!r}" in warning(result, "comment_read_as_name")
    assert warned(read(f'a,b\nb,"{name}"\na,c\n')) == set()


def test_words_after_a_numbered_agent_are_named():
    assert "'4 REM new'" in warning(read("1,2\n2,3\n3,4 REM new"), "comment_read_as_name")


@pytest.mark.parametrize(
    "name",
    ["C#", "unit #3", "Unit # 3", "50% load", "x--y", "http://x", "Yahoo!", "#7", "Bus (HV)"],
)
def test_names_with_a_mark_are_read_as_they_stand(name):
    for text in (f"C,b\nb,{name}\n", f"from,to,weight\nC,b,1\nb,{name},1\n"):
        result = read(text)
        assert (result["graph"]["nodes"], result["warnings"]) == (["C", "b", name], [])


def test_comments_that_spoil_the_whole_table_are_named():
    assert "line 1 ends in a comment" in refused("a,b # x\nb,c # y\nc,a # z")
    assert "'d ; new'" in warning(read("a,b\nb,d ; new\na,d ; new"), "comment_read_as_name")


def test_a_mark_in_another_column_swallows_no_weight():
    result = read("from,to,# of circuits,name,weight\na,b,1,5 # north,2\nb,c,2,x,3")
    assert edges_of(result) == undirected({"ab": 2, "bc": 3})


@pytest.mark.parametrize(
    ("text", "query"),
    [
        ("*Vertices 3\n*Edges\n1 2 % old\n2 3 # new\n1 3 1 // new", {}),
        ("1 2 3 % the hub\n2 3 // new", {"format": "adjacency_list"}),
        ("// links, all of them\n1,2\n2,3\n1,3", {}),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 3\n2 1 % x\n3 2 # y\n3 1", {}),
    ],
)
def test_comments_in_other_lists(text, query):
    assert edges_of(read(text, **query)) == TRIANGLE


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize("text", ["agent,value\nA,1 {} was 77, in May\nB,2", "A 1 {} was 77\nB 2"])
def test_comments_beside_references(text, mark):
    result = call("importReferences", text.format(mark).encode())
    assert result["references"] == {"A": [1], "B": [2]}
    assert "77" not in warning(result, "comments_skipped")


def test_a_doubtful_comment_beside_references_is_named_but_not_quoted():
    result = call("importReferences", b"value,agent\n1,A # was 77\n2,B")
    assert "77" not in warning(result, "comment_read_as_name")
    assert "comment" in refusal("importReferences", b"agent,value\nA,1#x\nB,2")["detail"]


PATH = nx.path_graph("123")
DOCUMENTS = {
    "graphml": '<?xml version="1.0"?>\n' + "\n".join(nx.generate_graphml(PATH)),
    "gexf": "\n".join(nx.generate_gexf(PATH)),
    "gml": "\n".join(nx.generate_gml(PATH)),
    "pajek": "\n".join(nx.generate_pajek(PATH)),
    "json": json.dumps({"edges": [{"source": a, "target": b} for a, b in PATH.edges]}, indent=1),
    "market": "%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2",
    "matpower": "function mpc = path\nmpc.bus = [\n"
    + "".join(f"{bus} 1 0 0 0 0 1 1 0 1 1 1 1;\n" for bus in PATH)
    + "];\nmpc.branch = [1 2 0 .1 0 0 0 0 0 0 1 0 0; 2 3 0 .1 0 0 0 0 0 0 1 0 0];",
    "matlab": "A = [0 1 0\n1 0 1\n0 1 0];",
    "numpy": "[[0, 1, 0],\n [1, 0, 1],\n [0, 1, 0]]",
}


@pytest.mark.parametrize("title", ["Three feeders", "Feeders, as of May\n\n(draft 2)", "# feeders"])
@pytest.mark.parametrize("kind", DOCUMENTS)
def test_a_title_above_any_format(kind, title):
    assert read(DOCUMENTS[kind])["warnings"] == []
    result = read(f"{title}\n{DOCUMENTS[kind]}")
    assert edges_of(result) == undirected("12 23")
    assert warned(result) <= {"title_skipped"}


def test_a_title_keeps_the_lines_numbers_and_hides_no_format():
    assert refused("Feeders\n\ngraph [\nnode [ id 1 ]\nnode [ id 1 ]\n]").startswith("Line 5")
    assert "text before it" in refused('var g = {"links": [{"source": 1, "target": 2}]};')
    assert "DIMACS" in refused("Three feeders\np edge 3 2\ne 1 2\ne 2 3\n")
    assert "adjacency list" in refused("Feeders\n#x.py\n# GMT Mon\n# \n1 2 3\n2 3\n3")
    result = call("importReferences", b'Loads in May\n{"A": 1, "B": 2}')
    assert (result["references"], warned(result)) == ({"A": [1], "B": [2]}, {"title_skipped"})


@pytest.mark.parametrize("name", ["my lines.csv", "my lines.csv\n", "a, b.xlsx", "/my data/lines"])
def test_a_name_sent_in_place_of_the_file(name):
    for operation in ("importGraph", "importReferences", "importDispatch"):
        assert "name, not its content" in refusal(operation, name.encode())["detail"]
