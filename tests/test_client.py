import re
import subprocess
import sys

import httpx
import networkx as nx
import numpy as np
import pytest

from privcon import client as module
from privcon.api.catalog import OPERATIONS
from privcon.api.examples import EXAMPLES
from privcon.api.replies import problem
from privcon.client import Client, from_networkx
from privcon.errors import RequestError
from privcon_schemas import Attacker, GraphRequest, PrivacyCheckRequest, SimulateRequest
from tests.support.graphs import PAPER_RUN


@pytest.fixture
def client(server):
    with Client(server.url) as connected:
        yield connected


def answering(*responses, **options):
    """A client whose requests get these responses, and the list of those requests."""
    requests, waiting = [], list(responses)

    def handle(request):
        requests.append(request)
        return waiting.pop(0)

    return Client(transport=httpx.MockTransport(handle), **options), requests


def refused(code, status, **headers):
    body = problem(RequestError(code, "Because.", status=status)).body
    return httpx.Response(status, content=body, headers=headers)


@pytest.mark.parametrize("name", OPERATIONS)
def test_a_method_for_each_operation(client, name):
    operation, example = OPERATIONS[name], EXAMPLES[name]
    method = getattr(client, re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name))
    argument = example.encode() if operation.reads_file else operation.input(**example)
    assert type(method(argument)) is operation.output


def test_networkx_graphs_keep_their_direction_and_weights(client):
    ring = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 0)])
    nx.set_edge_attributes(ring, 2, "weight")
    request = PrivacyCheckRequest(
        graph=from_networkx(ring), attacker=Attacker(agents=[0]), start_spread=1
    )
    result = client.privacy_check(request)
    assert (result.hidden, result.agents["3"].std) == (["1", "2"], [2])
    assert client.import_graph(b"1,2\n2,1\n", directed=True, format="edge_list").graph.directed
    assert (client.health().status, client.limits().max_components) == ("ok", 256)


def test_numpy_numbers_are_accepted():
    one = np.int64(1)
    request = SimulateRequest(
        graph={"nodes": [one], "edges": []}, references={one: [one]}, seed=one
    )
    assert (request.graph.nodes, request.references, request.seed) == (["1"], {"1": [1.0]}, 1)


def test_problems_become_typed_exceptions(client):
    with pytest.raises(module.InvalidRequestError, match="not_strongly_connected") as caught:
        client.privacy_audit(GraphRequest(graph=from_networkx(nx.empty_graph(2))))
    assert caught.value.problem.errors[0].pointer == "/graph"
    with pytest.raises(module.LimitExceededError):
        client.simulate(SimulateRequest(**PAPER_RUN, steps=10**12))


def test_the_key_is_sent_as_a_bearer_token():
    client, requests = answering(refused("unauthorized", 401), api_key="k")
    with pytest.raises(module.AuthenticationError):
        client.limits()
    assert requests[0].headers["authorization"] == "Bearer k"


def test_busy_answers_are_retried_a_bounded_number_of_times(monkeypatch):
    waits = []
    monkeypatch.setattr(module.time, "sleep", waits.append)
    busy = refused("busy", 503, **{"Retry-After": "3"})
    client, _ = answering(
        busy, httpx.Response(200, json={"status": "ok", "version": "1", "new": 1})
    )
    assert client.health().status == "ok"
    client, requests = answering(*[busy] * 9)
    with pytest.raises(module.BusyError):
        client.health()
    assert (len(requests), waits) == (4, [3, 3, 6, 10])


def test_a_foreign_answer_or_none_is_a_transport_error():
    def fail(_request):
        raise httpx.ConnectError("refused")

    for client in (
        answering(httpx.Response(502, text="<html>"))[0],
        Client(transport=httpx.MockTransport(fail)),
    ):
        with pytest.raises(module.TransportError):
            client.health()


def test_importing_it_loads_neither_fastapi_nor_scipy():
    code = "import sys, privcon.client; print({'fastapi', 'scipy', 'numpy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
