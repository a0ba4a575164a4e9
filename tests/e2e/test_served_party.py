"""A party behind HTTP in daily use, on loopback."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
from pytest import approx

from tests.support.parties import join_command, outputs_of
from tests.support.served_party import API_KEY, NAMES, NUMBERS, served_party
from tests.support.servers import answer_to, nginx, unread, wait_until

RUNS = int(os.getenv("PARTY_RUNS", "100"))
LENGTH = 2000  # so that keeping each run's input would show: 64 kB of floats a run


def test_a_hundred_runs_are_all_right_and_leave_nothing_behind(tmp_path):
    draw, usage = random.Random(1), []
    with served_party(tmp_path, "average") as north, ThreadPoolExecutor(1) as threads:
        (tmp_path / "plan.json").write_text(north.plans["average"].text())
        process = psutil.Process(north.server.process.pid)
        for label in map(str, range(RUNS)):
            inputs = {name: [draw.uniform(0, 1000) for _ in range(LENGTH)] for name in NAMES}
            answer = threads.submit(north.post, "average", inputs["north"], label)
            peers = [join_command(tmp_path, n, inputs[n], "--run", label) for n in NAMES[::2]]
            printed = outputs_of(peers, tmp_path)
            assert printed == [answer.result().json()] * 2
            assert printed[0]["run"] == label
            means = [sum(three) / 3 for three in zip(*inputs.values(), strict=True)]
            assert printed[0]["average"] == approx(means, abs=1e-9)
            usage.append((process.memory_info().rss / 2**20, process.num_fds()))

    (early, files_early), (late, files_late) = usage[RUNS // 5], usage[-1]
    print(f"\n{early:.1f} MB and {files_early} files, then {late:.1f} MB and {files_late} files")
    assert late < early + 3
    assert files_late <= files_early


def test_nginx_neither_cuts_a_run_short_nor_hides_a_hang_up(server, tmp_path):
    hasty = {"proxy_read_timeout 250s": "proxy_read_timeout 1s"}
    with (
        served_party(tmp_path, "average") as north,
        nginx(tmp_path, north.server, server, edits=hasty) as proxy,
    ):
        with unread(proxy, north.body("average", [999], "1"), "/v1/party/run", API_KEY):
            wait_until(north.listens)
        with unread(proxy, north.body("average", [10], "2"), "/v1/party/run", API_KEY) as caller:
            time.sleep(2)
            with north.peers("average", NUMBERS, "2"):
                assert answer_to(caller)[1]["average"] == [30]

        with unread(proxy, north.body("average", [10], "3"), "/v1/party/run", API_KEY) as caller:
            wait_until(north.listens)
            north.server.process.kill()
            assert caller.recv(12) == b"HTTP/1.1 502"  # the other replica would say 404
