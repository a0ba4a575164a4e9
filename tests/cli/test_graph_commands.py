"""`inspect`, `reweight`, tables of candidates, and verdicts on a dispatch's file."""

import gzip
import json
import warnings

import numpy as np
import pytest
from pytest import approx

from privcon.operations import privacy_audit
from tests.support.calls import warned
from tests.support.files import as_bytes, edges_of, read, undirected, workbook
from tests.support.graphs import ROOT
from tests.test_cli import PAPER, VALUES, answer, rows, run

UNITS = ROOT / "examples/five_units.json"


def test_reweight_gives_metropolis_weights():
    star = "hub,a\nhub,b\nhub,c"
    assert ["hub", "a", "0.25"] in rows(run("reweight", "-", input=star))  # 1 / (1 + 3)


@pytest.mark.parametrize("name", ["new.csv", "new.json"])
def test_reweight_balances_a_digraph(name, tmp_path):
    output = tmp_path / name
    result = answer("reweight", "-", "--directed", "-o", str(output), input="a,b\nb,c\nc,a\na,c")
    expected = {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1, ("c", "a"): 2}
    assert edges_of(read(output.read_bytes())) == edges_of(result) == approx(expected)
    assert result["warnings"] == []
    assert "Use --method balance" in run("reweight", str(output), "--method", "metropolis").stderr


def test_an_agent_with_no_link_is_not_lost_in_csv(tmp_path):
    graph = json.dumps({"nodes": list("abc"), "edges": [{"source": "a", "target": "b"}]})
    assert "Write .json" in run("reweight", "-", "-o", str(tmp_path / "x.csv"), input=graph).stderr


def test_inspect():
    table = rows(run("inspect", "-", input="a,b\nb,c"))
    laplacian = next(row for row in table if row[:1] == ["laplacian"])
    # The path's eigenvalues are 1 and 3: the fastest step is 2 / (1 + 3), and the bound 2 / 3.
    assert [float(laplacian[3]), float(laplacian[5])] == approx([1 / 2, 2 / 3])
    assert "Part 2: d, e" in run("inspect", "-", input="a,b\nb,c\nd,e").stdout


OFFERS = [["from", "to", "Cost (k€)", "weight"], [4, 1, 1, None], [4, 2, 9.5, 3], [4, 3, 20, None]]


@pytest.mark.parametrize(
    "offers",
    [
        "source,target,cost,weight\n4,1,1,\n4,2,9.5,3\n4,3,20,",
        "Offers\nweight;build_cost;bus0;bus1\n;1;4;1\n3;9,5;4;2 # dear\n;20;4;3".encode("utf-16"),
        workbook(links=[["from", "to"], [1, 2]], offers=OFFERS),
        '[{"source": 4, "target": 1}, {"source": 4, "target": 2, "cost": 9.5, "weight": 3}]',
    ],
    ids=["csv", "semicolons", "workbook", "json"],
)
def test_candidates_in_a_table(offers):
    # Agent 5 hears 1 and 3, so only a link to 2 covers agent 4.
    result = answer("harden", PAPER, "--candidates", "-", input=as_bytes(offers))
    added = {frozenset((e["source"], e["target"])): e["weight"] for e in result["added_edges"]}
    assert (added, result["total_cost"]) == (undirected({"24": 3}), 9.5)


@pytest.mark.parametrize(
    ("offers", "words"),
    [
        ("4,2,7", "a cost or a weight"),
        ("V1,V2,V3\n4,2,7", "a cost or a weight"),
        ("from,to,km\n4,2,7", "Ignored 'km'"),
        ("from,to,cost\n4,2,7\n4,1,", "Line 3: The cost is missing"),
        ("from,to,cost,price\n4,2,7,8", "Several columns"),
        ("from,to,cost\n4,2,-7", "--candidates, at 0/cost: Must be at least 0"),
        ("from,to\n4,9", "no agent '9'"),
    ],
)
def test_doubtful_candidates_are_named(offers, words):
    assert words in run("harden", PAPER, "--candidates", "-", input=offers).stderr


def test_candidates_with_no_header_cost_one_each():
    assert answer("harden", PAPER, "--candidates", "-", input="4,1\n4,2")["total_cost"] == 1


@pytest.mark.parametrize("command", ["check", "audit", "harden", "twins", "attack", "compare"])
def test_a_verdict_on_a_dispatchs_file_says_that_a_dispatch_leaks_more(command):
    more = [] if command in ("audit", "harden") else ["--attacker", "5", *VALUES]
    more += ["--runs", "1"] if command == "compare" else []
    assert "plain_graph_only" in warned(answer(command, str(UNITS), *more))


def test_other_forms_of_a_dispatchs_file():
    text = UNITS.read_text()
    for data in (gzip.compress(text.encode()), text.encode("utf-16"), f'{{"problem": {text}}}'):
        assert "plain_graph_only" in warned(answer("audit", "-", input=data))
    assert answer("audit", "-", input=json.dumps(json.loads(text)["graph"]))["warnings"] == []


def test_trouble_in_floating_point_shows_no_source(monkeypatch):
    def overflowing(_request, _context):
        raise OverflowError(np.float64(1e308) * 10)

    monkeypatch.setattr(privacy_audit, "privacy_audit", overflowing)
    with warnings.catch_warnings(action="error"):
        assert "cannot be computed reliably" in run("audit", PAPER).stderr
