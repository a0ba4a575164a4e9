"""The service behind nginx on loopback. The load stops by itself."""

import json
import os
import re
import shutil
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import cycle, islice
from pathlib import Path

import httpx
import psutil
import pytest
from playwright.sync_api import sync_playwright

from privcon.api.catalog import OPERATIONS
from privcon.api.examples import EXAMPLES
from privcon.client import Client, LimitExceededError
from tests.support.servers import nginx, serve

SECONDS = float(os.getenv("SOAK_SECONDS", "12"))
CALLERS = 4
LOAD = [
    (OPERATIONS[name].path, example if isinstance(example, str) else json.dumps(example))
    for name, example in EXAMPLES.items()
    if name != "startAgent"  # it takes no seed
]


def answers(url):
    with httpx.Client(base_url=url, timeout=60) as http:
        return {path: http.post(path, content=body).content for path, body in LOAD}


def megabytes(server):
    """Anonymous memory alone: its share of the libraries' pages depends on who else runs."""
    process, total = psutil.Process(server.process.pid), 0
    for one in [process, *process.children(recursive=True)]:
        with suppress(OSError):  # the extra process of a trial comes and goes
            usage = Path(f"/proc/{one.pid}/smaps_rollup").read_text()
            total += sum(map(int, re.findall(r"Pss_Anon: +(\d+) kB", usage)))
    return total / 2**10


def test_the_client_understands_the_proxys_413(server, tmp_path):
    with (
        nginx(tmp_path, server, server) as proxy,
        Client(proxy.url) as client,
        pytest.raises(LimitExceededError, match="client_max_body_size"),
    ):
        client.import_graph(bytes(2**26 + 1))


def test_the_docs_page_works_behind_a_path_prefix(server, tmp_path):
    under = "location ~ ^/(healthz|tools/privcon/) { rewrite ^/tools/privcon(.*) $1 break;"
    prefix = {"location / {": under}
    program = os.getenv("CHROMIUM") or shutil.which("chromium")
    assert program, "install chromium, or set CHROMIUM to a Chrome-like browser"
    with nginx(tmp_path, server, server, edits=prefix) as proxy, sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program).new_page()
        page.goto(f"{proxy.url}/tools/privcon/docs#/graphs/inspectGraph")
        with page.expect_response("**/v1/graphs/inspect") as answer:
            page.get_by_role("button", name="Execute").click()
        assert answer.value.url == f"{proxy.url}/tools/privcon/v1/graphs/inspect"
        assert answer.value.json()["usable"]
        assert page.locator(".errors-wrapper").count() == 0


def test_replicas_agree_and_one_can_be_stopped_under_load(tmp_path):
    with (
        serve(max_concurrent_jobs=2) as first,
        serve(max_concurrent_jobs=2) as second,
        nginx(tmp_path, first, second) as proxy,
        ThreadPoolExecutor(CALLERS) as threads,
    ):
        expected = answers(first.url)
        assert not any(b'"about:blank"' in body for body in expected.values())
        for warmed in threads.map(answers, [first.url] * 3 * CALLERS + [second.url]):
            assert warmed == expected
        end = time.monotonic() + SECONDS

        def call(offset):
            outcomes = Counter()
            with httpx.Client(base_url=proxy.url, timeout=60) as http:
                for path, body in islice(cycle(LOAD), offset, 200_000):
                    outcomes[http.post(path, content=body).content == expected[path]] += 1
                    if time.monotonic() > end:
                        break
            return outcomes

        callers = threads.map(call, range(0, 3 * CALLERS, 3))
        time.sleep(SECONDS / 3)
        early = megabytes(first)
        second.process.terminate()
        second.process.wait(60)
        outcomes = sum(callers, Counter())
        late = megabytes(first)
        assert second.log.read_text().count('"route":"/v1/') > len(LOAD)

    print(f"\n{outcomes[True]} right, {outcomes[False]} wrong; {early:.0f} MB, then {late:.0f} MB")
    assert set(outcomes) == {True}
    assert late < 1.1 * early
