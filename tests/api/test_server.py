"""Deadlines, the queue, memory and shutdown, on real servers."""

import json
import re
import time
from concurrent.futures import ThreadPoolExecutor

import httpx
import networkx as nx
import pytest

from tests.support.graphs import PAPER_RUN, wire
from tests.support.servers import serve

ENDLESS = PAPER_RUN | {"steps": 10**10}
ROOMY = {"max_steps": 10**12, "max_work": 10**15, "max_dense_agents": 10**4}


def post(server, path, body, timeout=120):
    return httpx.post(f"{server.url}/v1/{path}", json=body, timeout=timeout, verify=False)


def metrics(server):
    return httpx.get(f"{server.url}/metrics", verify=False).text


def wait_for_requests_in_flight(server, count):
    for _ in range(600):
        if f"privcon_requests_in_flight {count + 1}.0" in metrics(server):  # with this one
            return
        time.sleep(0.05)
    pytest.fail(f"never {count} requests in flight")


@pytest.fixture(scope="module")
def small():
    limits = {"max_concurrent_jobs": 1, "max_queued_jobs": 0, "max_body_bytes": 500_000}
    with serve(deadline_seconds=2, **limits, **ROOMY) as server:
        yield server


def test_settings_show_in_the_limits(small):
    limits = httpx.get(f"{small.url}/v1/limits").json()
    assert (limits["deadline_seconds"], limits["max_agents"]) == (2, 200_000)


def test_heavy_work_leaves_health_up_fills_the_queue_and_meets_its_deadline(small):
    with ThreadPoolExecutor() as threads:
        heavy = threads.submit(post, small, "simulate", ENDLESS)
        wait_for_requests_in_flight(small, 1)
        busy = post(small, "simulate", PAPER_RUN)
        assert httpx.get(f"{small.url}/healthz").is_success
        assert not heavy.done()
        assert (busy.status_code, busy.headers["retry-after"]) == (503, "1")
        assert heavy.result().json()["code"] == "deadline_exceeded"
    assert post(small, "simulate", PAPER_RUN).is_success


def test_the_deadline_stops_a_solver(small):
    digraph = wire(nx.cycle_graph(6_000, nx.DiGraph))  # one long call into LAPACK
    assert post(small, "graphs/inspect", {"graph": digraph}).json()["code"] == "deadline_exceeded"


def test_a_body_is_counted_as_it_streams(small):
    chunks = (b" " * 100_000 for _ in range(50))
    for content in (chunks, b" " * 500_001):
        response = httpx.post(f"{small.url}/v1/simulate", content=content)
        assert (response.status_code, response.json()["code"]) == (413, "limit_exceeded")


def test_a_job_cannot_take_more_than_its_memory():
    graph = wire(nx.path_graph(3_000))
    request = {"graph": graph, "attacker": {"taps": ["0"]}, "algorithm": "laplacian"}
    with serve(max_memory_bytes=100_000_000) as server:
        assert "max_memory_bytes" in post(server, "privacy-check", request).json()["detail"]
        assert post(server, "simulate", PAPER_RUN).is_success


def test_work_stops_when_its_caller_hangs_up():
    with serve(max_concurrent_jobs=1, deadline_seconds=600, **ROOMY) as server:
        with pytest.raises(httpx.ReadTimeout):
            post(server, "simulate", ENDLESS, timeout=1)
        assert post(server, "simulate", PAPER_RUN).is_success


def test_shutdown_finishes_requests_in_flight():
    with serve() as server, ThreadPoolExecutor() as threads:
        slow = threads.submit(post, server, "simulate", PAPER_RUN | {"steps": 400_000})
        wait_for_requests_in_flight(server, 1)
        server.process.terminate()
        assert slow.result().json()["steps"] == 400_000
        server.process.wait(60)
        entries = [json.loads(line) for line in server.log.read_text().splitlines()]
    events = [entry.get("route", entry["message"]) for entry in entries]
    assert events.index("Shutting down") < events.index("/v1/simulate")
    assert any(f"http://127.0.0.1:{server.port}" in event for event in events)


def test_workers_share_their_metrics():
    with serve("--workers", "2") as server, ThreadPoolExecutor(4) as threads:
        answers = set(threads.map(lambda _: post(server, "simulate", PAPER_RUN).content, range(20)))
        wait_for_requests_in_flight(server, 0)
        assert len(answers) == 1
        assert re.search(r'requests_total\{route="/v1/simulate",status="200"\} 20', metrics(server))
