"""A case's shunts and grid, the parts that are dropped, and binary .mat cases."""

import gzip
import io
import re
import struct
import zlib

import numpy as np
import pytest
from pytest import approx
from scipy import sparse
from scipy.io import loadmat, savemat

from privcon.formats.matlab.mat_file import read_mat_tables
from privcon.formats.matpower import read_grid
from privcon.formats.source import open_source
from privcon_schemas import Limits
from tests.formats.test_matpower import PLAIN
from tests.support.calls import call, refusal, send, warned
from tests.support.graphs import MATPOWER, case_file
from tests.support.grids import arrays, as_text, grid_problem, random_case

CASE = random_case(np.random.default_rng(1))
BRANCH = "2 3 0.01 0.1 0 0 0 0 0 0 1 -360 360"
LOOP = "1 2 0 0 0 0 0 0 0 0 1 0 0; 1 2 0 0 0 0 0 0 0 5 1 0 0"


def changed(old, new):
    assert old in PLAIN
    return PLAIN.replace(old, new).encode()


def mat(variables, **options):
    file = io.BytesIO()
    savemat(file, variables, **options)
    return file.getvalue()


def test_shunts_are_load():
    problem = call("importDispatch", changed("3 1 110 0 0", "3 1 110 0 20"))["problem"]
    assert problem["loads_mw"] == {"2": 40, "3": 130}
    problem = call("importDispatch", case_file("case145"))["problem"]
    assert call("dispatch", problem)["total_cost"] == approx(10_555_492, abs=1)


def test_only_a_request_for_the_grid_adds_a_field():
    plain = call("importDispatch", as_text(CASE))["problem"]
    assert plain.keys() == {"graph", "generators", "loads_mw"}
    assert call("importDispatch", as_text(CASE), grid="false")["problem"] == plain
    assert grid_problem(as_text(CASE)).keys() - plain.keys() == {"grid", "seed"}


def test_a_branch_becomes_a_line():
    more = "2 3 0 -0.5 0 70 0 0 0.8 3 1 0 0; 1 3 0 0 0 9 0 0 0 0 0 0 0; 3 2 0 2 0 Inf 0 0 0 0 1 0 0"
    ends = {"from_bus": "2", "to_bus": "3"}
    assert grid_problem(changed(BRANCH, more))["grid"]["lines"][1:] == [
        {"id": "2", **ends, "susceptance_mw": -250, "shift_degrees": 3, "limit_mw": 70},
        {"id": "4", "from_bus": "3", "to_bus": "2", "susceptance_mw": 50},
    ]


def test_the_lines_alone_are_read_from_a_case_without_costs_or_units():
    text = as_text(CASE)
    bare = re.sub(rb"mpc.gen\w* = [^]]*];", b"", text)
    assert b"gen" not in bare
    source = open_source(bare, None, Limits(), print)
    assert read_grid(source).model_dump(exclude_none=True) == grid_problem(text)["grid"]
    assert len(read_grid(open_source(case_file("case4gs"), None, Limits(), print)).lines) == 4


def test_reactances_in_ohms_are_converted_as_the_file_says():
    first = grid_problem(case_file("case33bw"))["grid"]["lines"][0]
    assert first["susceptance_mw"] == approx(12.66**2 / 0.047)


@pytest.mark.parametrize(
    ("data", "code", "words"),
    [
        (changed(BRANCH, f"{BRANCH}; {LOOP}"), "zero_reactance", "'3', '4'"),
        (changed("2 3 0.01 0.1", "2 3 0.01 Inf"), "invalid_file", "Line 18: The reactance"),
        (changed("2 3 0.01 0.1 0 0", "2 3 0.01 0.1 0 -5"), "invalid_file", "rating"),
        (changed(BRANCH, BRANCH.replace(" 1 -", " 0 -")), "grid_islands", "'3'"),
        (changed("mpc.baseMVA = 100;", ""), "invalid_file", "baseMVA"),
        ((PLAIN + "mpc.branch(2, RATE_A) = 5;").encode(), "unsupported_statement", "Line"),
        (
            (
                PLAIN + "mpc.bus(1, BASE_KV) = 9; k = mpc.bus(1, BASE_KV);"
                "mpc.branch(:, BR_X) = mpc.branch(:, BR_X) / k;"
            ).encode(),
            "unsupported_statement",
            "`mpc.branch`",
        ),
    ],
)
def test_a_faulty_grid_is_refused_only_when_asked_for(data, code, words):
    refused = refusal("importDispatch", data, grid="true")
    assert (refused["code"], words in refused["detail"]) == (code, True), refused
    assert call("importDispatch", data)["problem"]["loads_mw"]


@pytest.mark.parametrize(
    ("old", "new", "without_grid", "with_grid"),
    [
        ("", "", "", ""),
        ("", "N = 3; A = 2; mpc.A = []; mpc.dcline = [];", "", ""),
        ("", "mpc.A = sparse([1], [7], [1], 1, 10); mpc.l = 0;", "extensions", "extensions"),
        ("", "mpc.N = speye(3);", "extensions", "extensions"),
        ("", "mpc.reserves.zones = [1 1];", "extensions", "extensions"),
        ("", "mpc.if.map = [1 2];", "extensions", "extensions"),
        ("", "mpc.dcline = [1 3 1];", "dc_lines", "dc_lines"),
        ("", "mpc.branch(1, ANGMAX) = 5;", "angle_limits", "angle_limits"),
        ("1 -360 360", "1 -30 360", "angle_limits", "angle_limits"),
        ("1 -360 360", "1 0 360", "angle_limits", "angle_limits"),
        ("1 -360 360", "1 0 0", "", ""),
        ("", "mpc.dcline = [\n% none\n];", "", ""),
        ("0.1 0 0", "0.1 0 200", "line_limits", ""),
        ("2 2 40", "2 3 40", "", "reference_angles"),
        ("2 3 0 0.1", "2 3 0.01 0.1", "", "losses"),
        ("2 0 0 3 0.05", "2 1500 0 3 0.05", "", "commitment"),
    ],
)
def test_dropped_parts_get_a_warning(old, new, without_grid, with_grid):
    lossless = PLAIN.replace("0.01 0.1", "0 0.1")
    data = (lossless.replace(old, new) if old else lossless + new).encode()
    for grid, name in (("false", without_grid), ("true", with_grid)):
        expected = {f"{name}_ignored"} if name else set()
        assert warned(call("importDispatch", data, grid=grid)) == expected


def test_a_decimal_comma_is_not_read_as_two_columns():
    refused = refusal("importDispatch", changed("2 0 0 3 0.05", "2 0 0 3 0,05"))
    assert "has a comma in it" in refused["detail"]
    commas = changed(BRANCH, BRANCH.replace(" ", ",", 4).replace(" ", ", "))
    assert grid_problem(commas) == grid_problem(PLAIN.encode())


OTHERS = {"names": np.array(["a", "b"], dtype=object), "nested": {"x": 1j}, "dcline": []}
MAT_FILES = {
    "plain": mat({"mpc": CASE}),
    "compressed, among others": mat({"z": "z", "mpc": CASE | OTHERS}, do_compression=True),
    "another name": mat({"mine": CASE, "options": {"verbose": 0}}, long_field_names=True),
    "version 1": mat(CASE | {"baseMVA": np.uint8(100)}),
    "gzip": gzip.compress(mat({"mpc": CASE})),
}


@pytest.mark.parametrize("name", MAT_FILES)
def test_a_mat_file_imports_as_its_text_does(name):
    for operation, query in (("importGraph", {}), ("importDispatch", {"grid": "true"})):
        assert call(operation, MAT_FILES[name], **query) == call(operation, as_text(CASE), **query)


def test_files_that_matlab_wrote_agree_with_scipy():
    paths = list((MATPOWER.parent / "lib" / "t").glob("soln9_*.mat"))
    assert paths
    for path in paths:
        theirs = loadmat(path)
        # The same variables under the names of a case: a name is padded to 8 bytes either way.
        data, rest = path.read_bytes()[:128], path.read_bytes()[128:]
        while rest:
            kind, size = struct.unpack_from("<II", rest)
            element = zlib.decompress(rest[8 : 8 + size]) if kind == 15 else rest[: 8 + size]
            data += element.replace(b"\x08\0\0\0bus_soln", b"\x03\0\0\0bus\0\0\0\0\0")
            rest = rest[8 + size :]
        tables = read_mat_tables(data, {"bus", "gen_soln", "branch_soln"}, Limits()).tables
        for name in ("bus", "gen_soln", "branch_soln"):
            assert tables[name].rows == theirs.get(name, theirs["bus_soln"]).tolist()


def test_a_mat_files_extra_constraints_get_a_warning():
    data = mat({"mpc": arrays(PLAIN) | {"A": sparse.eye(2, format="csc")}})
    assert warned(call("importDispatch", data)) == {"extensions_ignored"}


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (mat({"x": np.eye(2)}), "not a MATPOWER case"),
        (mat({"one": CASE, "other": CASE}), "several cases: 'one', 'other'"),
        (mat({"mpc": CASE | {"gen": "text"}}), "`mpc.gen` is not"),
        (mat({"mpc": CASE | {"bus": CASE["bus"] + 1j}}), "`mpc.bus` is not"),
        (mat({"mpc": CASE | {"bus": CASE["bus"][[0, 0]]}}), "Row 2 of `mpc.bus`: A bus number"),
        (MAT_FILES["plain"][:-20], "damaged"),
        (b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(384) + b"\x89HDF", "'-v7'"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mat_refusals_name_the_cause(data, words):
    assert words in refusal("importDispatch", data)["detail"]


def test_a_mat_files_fault_starts_with_its_row():
    data = mat({"mpc": CASE | {"bus": CASE["bus"][[0, 0]]}})
    assert refusal("importDispatch", data)["detail"].startswith("Row 2 of `mpc.bus`: ")


@pytest.mark.parametrize("limit", ["max_body_bytes", "max_numbers"])
def test_a_mat_file_is_limited_once_unpacked(limit):
    data = mat({"mpc": CASE | {"gen": np.zeros((10_000, 21))}}, do_compression=True)
    assert len(data) < 10_000
    assert limit in refusal("importDispatch", data, {limit: 100_000})["detail"]


@pytest.mark.parametrize("rounds", [150, pytest.param(1500, marks=pytest.mark.slow)])
def test_damaged_cases_are_read_or_refused(rounds):
    rng = np.random.default_rng(rounds)
    words = [bytes([n, 0, 0, 0]) for n in range(20)] + [b"\xff" * 4, b"\xff\xff\xff\x7f"]
    numbers = [b"0", b"-1", b"Inf", b"NaN", b"1e-320", b"1e99", b"1e308", b"4", b""]
    samples = [*MAT_FILES.values(), mat({"mpc": CASE | OTHERS})]
    statuses = set()
    for _ in range(rounds):
        data, cells = bytearray(samples[rng.integers(len(samples))]), as_text(CASE).split(b" ")
        for _ in range(rng.integers(1, 4)):
            place = 4 * rng.integers(31, min(len(data) // 4, rng.choice([100, 10_000])))
            data[place : place + 4] = words[rng.integers(len(words))]
            cells[rng.integers(len(cells))] = numbers[rng.integers(len(numbers))]
        for damaged in (bytes(data), b" ".join(cells)):
            statuses.add(send("importDispatch", damaged, grid="true")[0])
    assert statuses == {200, 422}
