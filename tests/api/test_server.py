"""Deadlines, the queue, memory and shutdown, on real servers."""

import gzip
import json
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import httpx
import networkx as nx
import psutil
import pytest

from privcon.api.catalog import OPERATIONS
from privcon.api.examples import EXAMPLES
from privcon.api.server import longest_shutdown
from privcon_schemas import Limits
from tests.support.calls import call
from tests.support.graphs import PAPER_RUN, ROOT, wire
from tests.support.servers import serve, unread, wait_until

ENDLESS = PAPER_RUN | {"steps": 10**10}
LONG_ANSWER = PAPER_RUN | {
    "references": dict.fromkeys("12345", [1 / 3] * 200),
    "steps": 1500,
    "record": {},
}
ROOMY = {"max_steps": 10**12, "max_work": 10**15, "max_dense_agents": 10**4}


def post(server, path, body, timeout=120):
    return httpx.post(f"{server.url}/v1/{path}", json=body, timeout=timeout, verify=False)


def metrics(server):
    return httpx.get(f"{server.url}/metrics", verify=False).text


def at_work(server):
    """The job process that is computing."""
    for _ in range(600):
        for job in server.jobs:
            with suppress(psutil.NoSuchProcess):
                if job.cpu_percent(0.05) > 0 and job.cpu_times().user > 0.1:
                    return job
    pytest.fail("no job is at work")


def wait_for_requests_in_flight(server, count):
    line = f"privcon_requests_in_flight {count + 1}.0"  # with this one
    wait_until(lambda: line in metrics(server))


@pytest.fixture(scope="module")
def patient():
    limits = {"max_concurrent_jobs": 1, "max_queued_jobs": 1, "max_memory_bytes": 700_000_000}
    with serve(deadline_seconds=600, **limits, **ROOMY) as server:
        yield server


@pytest.fixture(scope="module")
def small():
    limits = {"max_concurrent_jobs": 1, "max_queued_jobs": 0, "max_body_bytes": 500_000}
    with serve(deadline_seconds=2, **limits, **ROOMY) as server:
        yield server


def test_settings_show_in_the_limits(small):
    limits = httpx.get(f"{small.url}/v1/limits", verify=False).json()
    assert (limits["deadline_seconds"], limits["max_agents"]) == (2, 200_000)


def test_heavy_work_leaves_health_up_fills_the_queue_and_meets_its_deadline(small):
    with ThreadPoolExecutor() as threads:
        heavy = threads.submit(post, small, "simulate", ENDLESS)
        wait_for_requests_in_flight(small, 1)
        busy = post(small, "simulate", ENDLESS)
        assert httpx.get(f"{small.url}/healthz", verify=False).is_success
        assert not heavy.done()
        assert (busy.status_code, busy.headers["retry-after"]) == (503, "1")
        assert heavy.result().json()["code"] == "deadline_exceeded"
    assert post(small, "simulate", PAPER_RUN).is_success


def test_the_deadline_stops_a_solver(small):
    digraph = wire(nx.cycle_graph(6_000, nx.DiGraph))  # one long call into LAPACK
    assert post(small, "graphs/inspect", {"graph": digraph}).json()["code"] == "deadline_exceeded"


def test_a_body_is_counted_as_it_streams(small):
    chunks = (b" " * 100_000 for _ in range(50))
    for content in (chunks, b" " * 500_001, gzip.compress(b" " * 500_001)):
        response = httpx.post(f"{small.url}/v1/simulate", content=content, verify=False)
        assert (response.status_code, response.json()["code"]) == (413, "limit_exceeded")


def test_a_job_cannot_take_more_than_its_memory(patient):
    request = {"graph": wire(nx.cycle_graph(10_000, nx.DiGraph))}  # its dense matrix takes 800 MB
    assert "max_memory_bytes" in post(patient, "graphs/inspect", request).json()["detail"]
    assert post(patient, "simulate", PAPER_RUN).is_success


def test_work_stops_when_its_caller_hangs_up(patient):
    with unread(patient, ENDLESS):
        job = at_work(patient)
    assert psutil.wait_procs([job], timeout=60)[1] == []


@pytest.mark.parametrize("slow", [1, 2], ids=["every job busy", "the queue full too"])
def test_quick_requests_pass_slow_ones_whose_bodies_are_small(patient, slow):
    wait_for_requests_in_flight(patient, 0)
    with ExitStack() as callers:
        for _ in range(slow):
            callers.enter_context(unread(patient, ENDLESS))
        wait_for_requests_in_flight(patient, slow)
        for name in ("simulate", "privacyCheck", "observerAttack", "harden"):
            path = OPERATIONS[name].path.removeprefix("/v1/")
            passed = post(patient, path, EXAMPLES[name])
            assert passed.json() == call(name, EXAMPLES[name])
        assert post(patient, "simulate", {}).status_code == 422


def test_a_request_that_outgrows_its_trial_waits_for_its_turn(patient):
    request = PAPER_RUN | {"steps": 150_000}
    wait_for_requests_in_flight(patient, 0)
    with ThreadPoolExecutor() as threads:
        with unread(patient, ENDLESS):
            first = at_work(patient)
            waiting = threads.submit(post, patient, "simulate", request)
            wait_for_requests_in_flight(patient, 2)
            psutil.wait_procs([job for job in patient.jobs if job != first], timeout=60)
            assert not waiting.done()
        assert waiting.result().json()["steps"] == 150_000


@pytest.mark.parametrize(
    ("sent", "status"), [(signal.SIGKILL, 503), (signal.SIGTERM, 503), (signal.SIGABRT, 422)]
)
def test_a_job_killed_from_outside_is_not_the_callers_fault(patient, sent, status):
    wait_for_requests_in_flight(patient, 0)
    with ThreadPoolExecutor() as threads:
        answer = threads.submit(post, patient, "simulate", ENDLESS)
        at_work(patient).send_signal(sent)
        assert answer.result().status_code == status
        assert ("retry-after" in answer.result().headers) == (status == 503)
    assert post(patient, "simulate", PAPER_RUN).is_success


def test_an_unread_answer_keeps_its_place(patient):
    wait_for_requests_in_flight(patient, 0)
    too_large_to_try = PAPER_RUN | {"padding": " " * 2**20}
    with unread(patient, LONG_ANSWER) as first, unread(patient, LONG_ANSWER) as second:
        assert first.recv(12) == second.recv(12) == b"HTTP/1.1 200"
        assert post(patient, "simulate", too_large_to_try).status_code == 503
    wait_for_requests_in_flight(patient, 0)
    assert post(patient, "simulate", too_large_to_try).status_code == 422


def test_the_manifests_grace_period_covers_the_longest_shutdown():
    manifest = (ROOT / "examples/kubernetes.yaml").read_text()
    grace, pause = re.findall(r'(?:GracePeriodSeconds: |sleep, ")(\d+)', manifest)
    assert "DEADLINE" not in manifest
    assert int(grace) > int(pause) + longest_shutdown(Limits().deadline_seconds)


def test_a_request_that_needs_more_memory_than_a_trial_has_is_not_refused_for_it(patient):
    request = {"graph": wire(nx.path_graph(9_000)), "attacker": {"taps": ["0"]}}
    wait_for_requests_in_flight(patient, 0)
    with unread(patient, ENDLESS), unread(patient, ENDLESS):
        wait_for_requests_in_flight(patient, 2)
        answer = post(patient, "privacy-check", request | {"algorithm": "laplacian"})
    assert answer.json()["code"] == "busy"


def test_workers_share_their_metrics_and_forget_the_dead():
    with serve("--workers", "2", **ROOMY) as server, ThreadPoolExecutor(4) as threads:
        answers = set(threads.map(lambda _: post(server, "simulate", PAPER_RUN).content, range(20)))
        wait_for_requests_in_flight(server, 0)
        assert len(answers) == 1
        assert re.search(r'requests_total\{route="/v1/simulate",status="200"\} 20', metrics(server))
        with unread(server, ENDLESS) as caller:
            wait_for_requests_in_flight(server, 1)
            (worker,) = (
                one
                for one in psutil.Process(server.process.pid).children()
                if any(link.raddr == caller.getsockname() for link in one.net_connections())
            )
            for process in [worker, *worker.children(recursive=True)]:
                process.kill()
            wait_for_requests_in_flight(server, 0)


# These two come last, since each ends a server that the tests above share.


def test_a_caller_that_stops_reading_is_cut_and_cannot_block_shutdown(small):
    with unread(small, LONG_ANSWER) as caller:
        assert caller.recv(12) == b"HTTP/1.1 200"
        small.process.terminate()
        small.process.wait(60)
    log = small.log.read_text()
    assert ("answer_not_read" in log, '"level":"error"' in log) == (True, False)


def test_shutdown_finishes_requests_in_flight(patient):
    wait_for_requests_in_flight(patient, 0)
    with ThreadPoolExecutor() as threads:
        slow = threads.submit(post, patient, "simulate", PAPER_RUN | {"steps": 150_000})
        job = at_work(patient)
        job.suspend()
        try:
            patient.process.terminate()
            wait_until(lambda: "Shutting down" in patient.log.read_text())
            assert not slow.done()
        finally:
            job.resume()
        assert slow.result().json()["steps"] == 150_000
    assert patient.process.wait(60) == 0
    entries = [json.loads(line) for line in patient.log.read_text().splitlines()]
    events = [entry.get("route", entry["message"]) for entry in entries]
    assert "/v1/simulate" in events[events.index("Shutting down") :]
    assert any(patient.url in event for event in events)
