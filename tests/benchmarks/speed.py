"""Whole HTTP requests against baselines, as ratios in one run: `make bench`.

Each time is a median, and a request's runs alternate with its baseline's. The least time would
favour the shorter of the two, which more often fits into a quiet moment of a shared machine.
"""

import http.client
import json
import os
import platform
import sys
import time
from contextlib import closing

import networkx as nx
import numpy as np
import orjson
import psutil
from tvopt import distributed_solvers, networks

from tests.support.graphs import AGENT_5, PAPER, case_file, case_graph
from tests.support.servers import serve


def small_world(size):
    return nx.connected_watts_strogatz_graph(size, 6, 0.1, seed=0)


def scenario(graph, **settings):
    values = np.random.default_rng(0).uniform(0, 100, len(graph)).tolist()
    references = dict(zip(map(str, graph), values, strict=True))
    return {"graph": unweighted(graph), "references": references, "seed": 0, **settings}


def unweighted(graph):
    return {"edges": [{"source": str(a), "target": str(b)} for a, b in graph.edges]}


def request(server, path, body=None):
    """A function that makes the request on a kept connection and reads the whole response."""
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    data = body if body is None or isinstance(body, bytes) else json.dumps(body).encode()

    def send():
        connection.request("GET" if data is None else "POST", path, data)
        with closing(connection.getresponse()) as response:
            answer = response.read()
        assert response.status == 200, answer
        return answer

    return send


def median_times(*functions, repeats=9):
    def seconds(function):
        began = time.perf_counter()
        function()
        return time.perf_counter() - began

    return np.median([[seconds(f) for f in functions] for _ in range(repeats)], axis=0)


def ratios(server):
    """Yields each comparison's name, its two times and the most that their ratio may be."""
    graph = small_world(10_000)
    matrix, vector = nx.laplacian_matrix(graph).astype(float), np.ones(10_000)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)

    def products():
        for _ in range(20_000):
            matrix @ vector

    for name, stop in [
        ("", {"steps": 20_000}),
        (", testing each", {"max_steps": 20_000, "tolerance": 1e-16}),
    ]:
        run = request(server, "/v1/simulate", scenario(graph, **stop))
        assert json.loads(run())["steps"] == 20_000
        yield f"private, 10,000 agents, 20,000 steps{name}", median_times(run, products), 1.5

    body = json.dumps({"graph": unweighted(small_world(100_000)), "attacker": AGENT_5}).encode()
    check = request(server, "/v1/privacy-check", body)
    yield "privacy-check, 100,000 agents", median_times(check, lambda: json.loads(body)), 5

    graph = small_world(1_000)
    dense = np.random.default_rng(0).normal(size=(1000, 1000))
    exact = {"graph": unweighted(graph), "attacker": AGENT_5, "algorithm": "laplacian"}
    verdict = request(server, "/v1/privacy-check", exact)
    yield "exact verdict, 1,000 agents", median_times(verdict, lambda: np.linalg.svdvals(dense)), 10

    paper = request(server, "/v1/privacy-check", {"graph": PAPER, "attacker": AGENT_5})
    health = request(server, "/healthz")
    batches = (lambda send=send: [send() for _ in range(200)] for send in (paper, health))
    yield "the paper's privacy-check", median_times(*batches) / 200, 5

    recorded = request(server, "/v1/simulate", scenario(graph, steps=1_999, record={}))
    states = np.array(list(json.loads(recorded())["trajectory"]["states"].values()))[:, :, 0].copy()
    times = median_times(recorded, lambda: orjson.dumps(states, option=orjson.OPT_SERIALIZE_NUMPY))
    yield "a trajectory of 2 million numbers", times, 4

    plain = request(server, "/v1/simulate", scenario(graph, algorithm="laplacian", steps=200))
    network, start = networks.Network(nx.to_numpy_array(graph)), np.ones((1, 1, 1000))
    times = median_times(
        plain, lambda: distributed_solvers.average_consensus(network, start, 200), repeats=3
    )
    yield "laplacian, 1,000 agents, 200 steps", times, 0.01


def peak_megabytes(server):
    """The most resident memory that the server's job process has had. Linux only."""
    children = psutil.Process(server.process.pid).children()
    job = max(children, key=lambda child: child.memory_info().rss)
    with open(f"/proc/{job.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024


def costs(path, small, large):
    """For both bodies: the time, and the job's peak memory without and with the idle process's."""
    with serve() as one, serve() as other:
        idle = np.array([peak_megabytes(server) for server in (one, other)])
        sends = request(one, path, small), request(other, path, large)
        times = median_times(*sends)
        peaks = np.array([peak_megabytes(server) for server in (one, other)])
    return zip(times, peaks - idle, peaks, strict=True)


def scaling():
    """Yields each linear path's name and its costs at 10,000 and at 100,000 agents."""
    graphs = [small_world(size) for size in (10_000, 100_000)]
    for path, extra in [
        ("simulate", {"steps": 200}),
        ("generate-indistinguishable-references", {"steps": 200, "attacker": AGENT_5}),
        ("observer-attack", {"steps": 200, "attacker": AGENT_5}),
    ]:
        yield path, costs(f"/v1/{path}", *(scenario(graph, **extra) for graph in graphs))
    checks = [{"graph": unweighted(graph), "attacker": AGENT_5} for graph in graphs]
    yield "privacy-check", costs("/v1/privacy-check", *checks)


def real_grids(server):
    ieee, pegase = case_graph("case118"), case_graph("case9241pegase")
    values = dict(zip(ieee["nodes"], np.random.default_rng(0).uniform(0, 100, 118), strict=True))
    intervals = {"graph": ieee, "attacker": AGENT_5, "references": values, "bounds": {"lower": 0}}
    polish = json.loads(request(server, "/v1/dispatch/import", case_file("case2383wp"))())
    yield "all intervals, IEEE 118", request(server, "/v1/privacy-check", intervals)
    yield "audit, PEGASE 9241", request(server, "/v1/privacy-audit", {"graph": pegase})
    yield "harden, PEGASE 9241", request(server, "/v1/graphs/harden", {"graph": pegase})
    yield "dispatch, case2383wp", request(server, "/v1/dispatch", polish["problem"] | {"seed": 0})


def main():
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    misses = []

    def report(name, figure, most, detail):
        misses.extend([name] if figure > most else [])
        print(f"{name:64}{figure:8.3g}  (at most {most:g})  {detail}", flush=True)

    with serve() as server:
        for name, (ours, baseline), most in ratios(server):
            report(name, ours / baseline, most, f"{1000 * ours:.4g} ms / {1000 * baseline:.4g} ms")
        for name, send in real_grids(server):
            print(f"{name:64}{median_times(send, repeats=3)[0]:8.3g} s", flush=True)
    for name, (small, large) in scaling():
        report(f"10 x the agents, time: {name}", large[0] / small[0], 15, f"{large[0]:.2f} s")
        report("  memory", large[1] / small[1], 15, f"{large[1]:.0f} MB above idle")
        report("  peak MB at 100,000 agents", large[2], 1000, "")
    bodies = [json.dumps(unweighted(small_world(size))) for size in (10_000, 100_000)]
    small, large = median_times(*(lambda body=body: json.loads(body) for body in bodies))
    print(f"{'10 x the agents, time: json.loads alone':64}{large / small:8.3g}")
    graph = small_world(10_000)
    short, long = costs("/v1/simulate", *(scenario(graph, steps=n) for n in (200, 20_000)))
    report("100 x the steps, peak memory", long[2] / short[2], 1.05, f"{long[2]:.0f} MB")
    sys.exit(f"Missed: {', '.join(misses)}" if misses else 0)


if __name__ == "__main__":
    main()
