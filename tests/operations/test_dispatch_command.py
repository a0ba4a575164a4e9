import csv
import gzip
import io
import json
import re

import pytest
from pytest import approx
from typer.testing import CliRunner

from privcon.cli import make_app
from tests.operations.test_dispatch import curve, request, unit
from tests.support.graphs import MATPOWER

APP = make_app(["service", "dispatch"])
CASE5, CASE30 = (str(MATPOWER / name) for name in ("case5.m", "case30.m"))


def run(*arguments, **options):
    return CliRunner().invoke(APP, ["dispatch", *map(str, arguments)], **options)


def table(*arguments, **options):
    return list(csv.DictReader(io.StringIO(run(*arguments, "--csv", "-", **options).stdout)))


def test_lines_are_always_checked_and_enforced_on_request():
    checked, enforced = run(CASE5), run(CASE5, "--line-limits")
    assert "Lines overloaded: 1; at their limit: 0" in checked.stdout
    assert "--line-limits" in checked.stderr
    assert "Total cost 17479.90" in enforced.stdout  # as MATPOWER's rundcopf finds
    assert "line 6, bus 4 to 5: -240.00 MW, 100% of its limit, toll 62.322" in enforced.stdout


@pytest.mark.parametrize("options", [[], ["--audit"]])
def test_the_seed_is_printed_and_repeats_the_run(options):
    first = run(CASE5, "--line-limits", *options).stdout
    (seed,) = re.findall(r"[Ss]eed (\d+)", first)
    assert run(CASE5, "--line-limits", *options, "--seed", seed).stdout == first


def test_a_case_whose_lines_cannot_be_checked_is_still_dispatched():
    case = (MATPOWER / "case5.m").read_text().replace("0.0281", "Inf")
    result = run("-", "--json", input=case)
    codes = [warning["code"] for warning in json.loads(result.stdout)["warnings"]]
    assert ("lines_not_checked" in codes, "line_limits_ignored" in codes) == (True, False)
    assert run("-", "--line-limits", input=case).exit_code == 1


def test_each_unit_has_its_bus_limits_marginal_cost_and_exposure():
    rows = table(CASE30, "--attacker", "12", "--algorithm", "masked")
    assert [(row["bus"], row["max_mw"], row["exposure"]) for row in rows[-2:]] == [
        ("23", "30.0", "may leak"),
        ("13", "40.0", "exposed"),
    ]
    assert [float(row["marginal_cost"]) for row in rows] == approx([3.789196] * 6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("wrap", [dict, lambda problem: {"warnings": [], "problem": problem}])
def test_a_json_problem(encoding, wrap):
    units = unit(1, points=curve((0, 0), (10, 20), (30, 120))), unit(2, 0, quadratic=0.5)
    rows = table("-", input=json.dumps(wrap(request(14, *units)), indent=1).encode(encoding))
    assert [(row["max_mw"], float(row["marginal_cost"])) for row in rows] == [
        ("30.0", 2),
        ("", approx(4)),
    ]


def test_a_json_problem_may_be_packed():
    packed = gzip.compress(json.dumps(request(5, unit(1, 0, 9, linear=2))).encode())
    assert float(table("-", input=packed)[0]["output_mw"]) == approx(5)


def test_text_in_a_csv_file_stays_text(tmp_path):
    ids = ["=1+1", " @x", "a;=b", "-7", 'Łeba, "north"']
    units = [unit(1, -5, 9, linear=n) | {"id": one} for n, one in enumerate(ids)]
    run("-", "--csv", tmp_path / "out.csv", input=json.dumps(request(5, *units)))
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert [row["generator"] for row in rows] == ["'=1+1", "' @x", "a;'=b", "'-7", ids[-1]]
    assert rows[0]["min_mw"] == "-5.0"


def test_an_audit_on_another_graph(tmp_path):
    ring = tmp_path / "ring.csv"
    ring.write_text("source,target\n" + "".join(f"{n},{n % 30 + 1}\n" for n in range(1, 31)))
    options = CASE30, "--audit", "--algorithm", "masked"
    assert table(*options)[0] == {"agent": "13", "secret": "cost", "exposed_to": "12"}
    assert "single agent: 0. Loads: 0." in run(*options, "--graph", ring).stdout


@pytest.mark.parametrize(
    ("arguments", "problem", "words"),
    [
        ([CASE5, "--audit", "--attacker", "1"], None, "every attacker"),
        ([CASE5, "--json", "--csv", "-"], None, "a file"),
        ([CASE5, "--csv", MATPOWER], None, "Cannot write"),
        (["-", "--line-limits"], request(5, unit(1, 0, 9)), 'needs a "grid"'),
        (["-", "--audit"], request(5, unit(1, 0, 9), max_steps=3), 'raise "max_steps"'),
        (["-"], {"problem": 3}, "MATPOWER"),
        (["-"], {"graph": {"edges": []}, "generator": []}, "generators"),
    ],
)
def test_bad_input(arguments, problem, words):
    result = run(*arguments, input=json.dumps(problem))
    assert (result.exit_code > 0, result.stdout, words in result.stderr) == (True, "", True)


def test_an_input_is_never_overwritten(tmp_path):
    path, text = tmp_path / "problem.json", json.dumps(request(5, unit(1, 0, 9)))
    path.write_text(text)
    assert (run(path, "--csv", path).exit_code, path.read_text()) == (2, text)
