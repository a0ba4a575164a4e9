"""The message reader, fuzzed."""

import os
import random

import networkx as nx
import pytest

from privcon.core.rounds import Breach, ProtocolError
from privcon.party import AverageResult, PeerError
from privcon.party.protocol.messages import (
    MOST_BODY_BYTES,
    Abort,
    Blame,
    Data,
    Reader,
    Waiting,
    encode,
)
from tests.support.party_network import Run, plan_of

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))
SAMPLES = [
    Data(1, b""),
    Data(2**32 - 1, bytes(range(32))),
    Waiting(7, Blame(Breach.STALLED, 0, (1, 4))),
    Abort(7, Blame(Breach.GARBLED_TOTAL, 4, ())),
]


def mutated(data, rng):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, junk = rng.randrange(len(data) + 1), rng.choice([rng.randbytes(2), b"\0", b"\3", b""])
        data[at : at + rng.randint(0, 2)] = junk
    return bytes(data)


def read_in_pieces(data, rng):
    reader, messages = Reader(5), []
    try:
        while data:
            size = rng.randint(1, 30)
            reader.feed(data[:size])
            data = data[size:]
            messages += iter(reader.next, None)
    except ProtocolError:
        return messages, False
    return messages, True


def test_the_encoding():
    assert encode(Data(258, b"ab")).hex() == "01" + "00000102" + "00000002" + "6162"
    assert encode(SAMPLES[2]).hex() == "02" + "00000007" + "00000004" + "03000104"
    assert read_in_pieces(b"".join(map(encode, SAMPLES)), random.Random(0)) == (SAMPLES, True)


def test_any_bytes_are_refused_or_are_the_one_encoding_of_what_is_read():
    rng, endings = random.Random(0), set()
    for _ in range(5000 * SCALE):
        data = mutated(b"".join(map(encode, rng.choices(SAMPLES, k=3))), rng)
        messages, accepted = read_in_pieces(data, rng)
        assert data.startswith(b"".join(map(encode, messages)))
        blames = [message.blame for message in messages if not isinstance(message, Data)]
        assert all(party < 5 for blame in blames for party in (blame.witness, *blame.culprits))
        endings.add((len(messages), accepted))
    assert {(0, False), (2, False), (2, True), (3, True)} <= endings


def test_an_oversized_message_is_refused_before_its_body_arrives():
    reader = Reader(5)
    reader.feed(b"\1" + bytes(4) + (MOST_BODY_BYTES + 1).to_bytes(4))
    with pytest.raises(ProtocolError):
        reader.next()


def test_a_session_that_is_fed_mutated_bytes_ends_cleanly():
    plan, codes = plan_of(nx.path_graph(3)), set()

    def meddle(run, sender, receiver, message, data):
        return mutated(data, run.rng) if sender == 0 and run.rng.random() < 0.3 else data

    for seed in range(200 * SCALE):
        for outcome in Run(plan, [[1], [2], [3]], seed=seed, meddle=meddle).finish():
            assert isinstance(outcome, AverageResult | PeerError)
            codes.add(getattr(outcome, "code", None))
    assert {None, "invalid_message", "different_plan", "stalled"} <= codes
