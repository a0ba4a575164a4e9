"""Parties of the first release that had any, from the repository's history, beside today's."""

import json
import subprocess

import pytest
from pytest import approx

from privcon.party import make_plan
from tests.support.graphs import ROOT
from tests.support.parties import join_command, launched, make_cards, outputs_of, unit

RELEASE = "a46de04"
RING = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a")]


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """What goes before a command to make it the release's."""
    folder = tmp_path_factory.mktemp("release")
    archive = ["git", "archive", RELEASE, "service", "schemas"]
    packed = subprocess.run(archive, cwd=ROOT, capture_output=True)
    if packed.returncode:
        pytest.skip("This copy of the repository has no history.")
    subprocess.run(["tar", "-x"], cwd=folder, input=packed.stdout, check=True)
    return ["env", f"PYTHONPATH={folder}/service:{folder}/schemas"]


def write_plan(folder, task, **settings):
    plan = make_plan(make_cards(folder, "abcd"), task, links=RING, **settings)
    (folder / "plan.json").write_text(plan.text())


@pytest.mark.parametrize("algorithm", ["masked", "private"])
def test_an_average(algorithm, old, tmp_path):
    write_plan(tmp_path, "average", algorithm=algorithm)
    a, b, c, d = (join_command(tmp_path, name, [2**n]) for n, name in enumerate("abcd"))
    results = outputs_of([a, old + b, c, d], tmp_path)
    assert ["fingerprint" in result for result in results] == [True, False, True, True]
    assert len({(*result["average"], result["rounds"]) for result in results}) == 1
    assert results[0]["average"] == approx([3.75])


def test_a_dispatch(old, tmp_path):
    write_plan(tmp_path, "dispatch", demand_mw=500)
    inputs = [{"generators": [unit("g", 0.02, 10 + n, 0, 600)]} for n in range(4)]
    a, b, c, d = (join_command(tmp_path, *party) for party in zip("abcd", inputs, strict=True))
    results = outputs_of([old + a, b, old + c, d], tmp_path)
    assert [result["outputs_mw"]["g"] for result in results] == approx([162.5, 137.5, 112.5, 87.5])


def test_a_label_keeps_an_old_party_out_and_it_is_told_nothing_strange(old, tmp_path):
    write_plan(tmp_path, "average", timeout=8)
    a, b, c, d = (join_command(tmp_path, name, [1]) for name in "abcd")
    with launched([old + a, b, [*c, "--run", "14h"], old + d], tmp_path) as processes:
        printed = [process.communicate(timeout=120) for process in processes]
    assert [out for out, _ in printed] == [""] * 4
    a, b, c, d = (err.splitlines()[-1] for _, err in printed)
    assert (json.loads(c)["code"], json.loads(b)["parties"]) == ("different_run", ["c"])
    assert all(line.startswith("error: 'c' did not join") for line in (a, d))
