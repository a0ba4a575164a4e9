"""`join` from Python, over TLS on loopback, with a thread for each party."""

import asyncio
import signal
import socket
import ssl
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from privcon.party import LocalError, PeerError, join, keygen, make_plan
from privcon.party.documents.keys import split_address
from privcon.party.protocol.agreement import opening_claim
from privcon.party.protocol.messages import Data, encode
from tests.support.parties import make_cards

VALUES = {"a": [1], "b": [2], "c": [6]}


@pytest.fixture
def start(tmp_path):
    """Starts a party. `waiting` is set once it says that it is waiting, and so is listening."""
    with ThreadPoolExecutor(4) as pool:

        def start(plan, name, **options):
            said, waiting = [], threading.Event()
            options["progress"] = lambda text: (said.append(text), waiting.set())
            key = tmp_path / f"{name}.key"
            party = pool.submit(join, plan, key, VALUES[name], accept_exposure=True, **options)
            party.said, party.waiting = said, waiting
            return party

        yield start


def dial(card, key=None, newest=ssl.TLSVersion.TLSv1_3):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.maximum_version = False, newest
    context.load_verify_locations(cadata=card.der)
    if key:
        context.load_cert_chain(key)
    return context.wrap_socket(socket.create_connection(split_address(card.address), timeout=20))


def answer_to(card, **options):
    with suppress(ssl.SSLError, ConnectionError), dial(card, **options) as connection:
        return connection.recv(100)
    return b""


def test_strangers_get_nothing_and_disturb_nothing(tmp_path, start):
    cards = make_cards(tmp_path, "abc", unreachable="a")
    plan, target = make_plan(cards, "average", timeout=8), cards[2]
    (tmp_path / "other").mkdir()
    keygen("a", folder=tmp_path / "other")
    first = start(plan, "c")
    assert first.waiting.wait(20)
    assert first.said == ["Waiting for 'a', 'b'."]

    assert answer_to(target) == b""
    assert answer_to(target, key=tmp_path / "other" / "a.key") == b""
    assert answer_to(target, key=tmp_path / "a.key", newest=ssl.TLSVersion.TLSv1_2) == b""
    assert b"privcon" in answer_to(target, key=tmp_path / "a.key")
    address = split_address(target.address)
    with socket.create_connection(address) as talker, socket.create_connection(address):
        talker.sendall(b"GET / HTTP/1.1\r\n\r\n")
        parties = [first, start(plan, "a"), start(plan, "b")]
        assert [party.result().average for party in parties] == [[3]] * 3


def test_a_party_is_not_taken_for_the_one_whose_address_it_has(tmp_path, start):
    a, b, c = make_cards(tmp_path, "abc", unreachable="a")
    plan = make_plan([a, b, c], "average", links=[("a", "b"), ("a", "c")], timeout=1.5)
    squatter = start(plan, "c", listen=b.address)
    assert squatter.waiting.wait(20)
    dialler = start(plan, "a")
    error = dialler.exception()
    assert (error.code, error.parties) == ("never_joined", ["b", "c"])
    assert f"Tried 'c' at {c.address}: connection refused" in error.detail
    assert f"Tried 'c' at {c.address}: connection refused" in dialler.said[-1]
    assert squatter.exception().parties == ["a"]


@pytest.mark.parametrize(
    ("then", "code"), [(None, "disconnected"), (b"", "stalled"), (b"\xff" * 9, "invalid_message")]
)
def test_a_failure_is_named_beyond_its_neighbours(then, code, tmp_path, start):
    cards = make_cards(tmp_path, "abc")
    timeout = 2 if code == "stalled" else 30
    plan = make_plan(cards, "average", links=[("a", "b"), ("b", "c")], timeout=timeout)
    parties = [start(plan, "b"), start(plan, "c")]
    greeting = opening_claim(plan, 1)
    connection = None
    while not connection and not parties[0].done():
        with suppress(ConnectionRefusedError):
            connection = dial(cards[1], tmp_path / "a.key")
    with connection:
        connection.sendall(encode(Data(1, greeting)) + encode(Data(2, greeting)) + (then or b""))
        if then is None:
            connection.recv(100)
            connection.close()
        errors = [party.exception() for party in parties]
    assert [(type(e), e.code, e.parties) for e in errors] == [(PeerError, code, ["a"])] * 2
    assert "as 'b' reports" in errors[1].detail


def test_a_latecomer_learns_why_the_run_failed(tmp_path, start):
    cards, links = make_cards(tmp_path, "abc"), [("a", "b"), ("b", "c")]
    plan = make_plan(cards, "average", links=links, timeout=8)
    odd = start(make_plan(cards, "average", links=links, timeout=9), "a")
    middle = start(plan, "b")
    assert odd.exception().code == "different_plan"
    assert middle.waiting.wait(20)
    assert answer_to(cards[1], key=tmp_path / "a.key") == b""  # as if back for its next run
    late = start(plan, "c")
    assert late.exception().detail.startswith("'a' holds a different plan from 'b'")
    assert middle.exception().parties == ["a"]
    assert f"{middle.exception().detail} Waiting to tell 'c'." in middle.said


def test_an_interrupt_in_a_notebook_ends_the_run(tmp_path, start):
    plan = make_plan(make_cards(tmp_path, "abc"), "average", timeout=5)
    other, main = start(plan, "b"), threading.get_ident()

    def interrupt(text):
        if text.startswith("Waiting for 'c'") and not interrupts:
            interrupts.append(text)
            signal.pthread_kill(main, signal.SIGINT)

    async def notebook():
        with pytest.raises(KeyboardInterrupt):
            join(plan, tmp_path / "a.key", [1], progress=interrupt)

    interrupts = []
    with closing(asyncio.new_event_loop()) as loop:
        loop.run_until_complete(notebook())
    assert start(plan, "c").exception().parties == other.exception().parties == ["a"]
    assert other.exception().code == "gave_up"


def test_the_longest_input_and_a_caller_that_has_an_event_loop(tmp_path):
    plan, values = make_plan(make_cards(tmp_path, "ab"), "average"), list(range(100_000))

    async def notebook():
        return join(plan, tmp_path / "b.key", [0] * len(values), accept_exposure=True)

    with ThreadPoolExecutor() as pool:
        other = pool.submit(join, plan, tmp_path / "a.key", values, accept_exposure=True)
        assert asyncio.run(notebook()) == other.result()
    assert other.result().average == [value / 2 for value in values]


def test_what_is_refused_before_anyone_is_dialled(tmp_path):
    cards = make_cards(tmp_path, "abc")
    plan, key = make_plan(cards, "average", timeout=1), tmp_path / "a.key"
    private = make_plan(cards, "average", algorithm="private", timeout=1)
    with socket.create_server(split_address(cards[0].address)):
        for chosen, options, code in [
            (private, {}, "exposed"),
            (make_plan(cards[:2], "average", timeout=1), {}, "exposed"),
            (plan, {"transcript": tmp_path / "heard"}, "no_transcript"),
            (private, {"transcript": key, "accept_exposure": True}, "file_exists"),
            (plan, {"listen": "9001"}, "cannot_listen"),
            (plan, {}, "cannot_listen"),
        ]:
            with pytest.raises(LocalError) as caught:
                join(chosen, key, [1], **options)
            assert caught.value.code == code
