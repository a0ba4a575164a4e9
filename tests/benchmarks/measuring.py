"""What the benchmarks share: requests, medians, and figures held against their limits.

A shared machine's speed drifts, and a short run fits into a quiet moment more often than a long
one. So a ratio is taken in each round, between neighbouring runs of like length, and the median
round counts.
"""

import http.client
import json
import sys
import time
from contextlib import closing

import numpy as np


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


def seconds(function, calls=1):
    """The mean time of a call."""
    began = time.perf_counter()
    for _ in range(calls):
        function()
    return (time.perf_counter() - began) / calls


def paired_times(ours, baseline, *, rounds=7, calls=(1, 1)):
    """The times of a call of each, in the round with the median ratio.

    `calls` says how often each is called in a row. Our run lies between two of the baseline's, and
    is held against their mean, which cancels a steady drift.
    """
    pairs, before = [], seconds(baseline, calls[1])
    for _ in range(rounds):
        taken, after = seconds(ours, calls[0]), seconds(baseline, calls[1])
        pairs.append((taken, (before + after) / 2))
        before = after
    return sorted(pairs, key=lambda pair: pair[0] / pair[1])[rounds // 2]


def quickest_product(matrix):
    """The CSR matrix with 32-bit or 64-bit indices, whichever this processor multiplies faster."""

    def indexed(kind):
        copy = matrix.copy()
        copy.indices, copy.indptr = copy.indices.astype(kind), copy.indptr.astype(kind)
        return copy

    wide, narrow, vector = indexed(np.int64), indexed(np.int32), np.ones(matrix.shape[1])
    times = paired_times(lambda: wide @ vector, lambda: narrow @ vector, rounds=21, calls=(50, 50))
    return wide if times[0] < times[1] else narrow


class Report:
    """Prints figures, and on leaving its `with` block exits with those that passed their limits."""

    def __enter__(self):
        self._misses = []
        return self

    def __call__(self, name, figure, most=None, detail=""):
        if most is not None and figure > most:
            self._misses.append(name)
        limit = "" if most is None else f"(at most {most:g})"
        print(f"{name:64}{figure:8.4g}  {limit}  {detail}".rstrip(), flush=True)

    def ratio(self, name, times, most=None):
        ours, baseline = times
        self(name, ours / baseline, most, f"{1000 * ours:.4g} ms / {1000 * baseline:.4g} ms")

    def __exit__(self, kind, error, trace):
        if self._misses and error is None:
            sys.exit(f"Missed: {', '.join(self._misses)}")
