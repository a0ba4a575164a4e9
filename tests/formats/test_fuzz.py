"""Damaged files, sent to a server that caps each job's time and memory."""

import os

import httpx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.formats.test_graph_files import FILES
from tests.formats.test_matpower import MESSY, PLAIN
from tests.support.servers import serve

SCALING = "k = 2;\nif k\nmpc.bus(:, [PD QD]) = mpc.bus(:, [PD QD]) * sqrt(k) / 1e3;\nend\n"
SAMPLES = [
    text.encode() for text in (*FILES.values(), MESSY, PLAIN + SCALING, "0 1 0\n1 0 2\n0 2 0")
]
PIECES = [
    *(bytes([byte]) for byte in b"[](){}'\";:,.%#=^*/-\n\t 019\x00\xff"),
    *b"... Inf NaN 1e999 end if else mpc mpc.bus null [] \\ud800 &#0; sep= function".split(),
]
EDITS = st.lists(
    st.tuples(st.integers(0, 2000), st.integers(0, 12), st.sampled_from([b"", *PIECES])),
    min_size=1,
    max_size=4,
)


@pytest.fixture(scope="module")
def capped():
    limits = {"deadline_seconds": 30, "max_memory_bytes": 500_000_000, "log_level": "error"}
    with serve(**limits) as server, httpx.Client(base_url=server.url, timeout=90) as http:

        def read(data):
            for path in ("/v1/graphs/import", "/v1/dispatch/import"):
                response = http.post(path, content=data)
                assert response.status_code in (200, 400, 422), server.log.read_text()
                assert response.json().get("code") != "deadline_exceeded"
                assert "max_memory_bytes" not in response.text

        yield read


@settings(
    max_examples=400 * int(os.getenv("FUZZ_SCALE", "1")), suppress_health_check=list(HealthCheck)
)
@given(st.sampled_from(SAMPLES), EDITS)
def test_damaged_files_are_read_or_refused(capped, data, edits):
    for place, length, piece in edits:
        place %= len(data) + 1
        data = data[:place] + piece + data[place + length :]
    capped(data)


@pytest.mark.parametrize(
    "piece", [*PIECES, b"a,", b"1.", b"'a", b"if a\n", b"a=", b"a.", b"\n graph"]
)
def test_long_repetitions_are_read_or_refused(capped, piece):
    for before in (b"", PLAIN.encode(), b"source,target,weight\na,b,"):
        capped(before + piece * 100_000)
