"""The messages between parties, and their one encoding.

A message is a kind (1 byte), a round (4), the size of its body (4) and the body, all big-endian.
"""

import struct
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from privcon.core.rounds import Fault, ProtocolError

MOST_BODY_BYTES = 3_200_000

_HEADER = struct.Struct(">BII")
_DATA, _WAITING, _ABORT = 1, 2, 3


@dataclass(frozen=True)
class Blame:
    """A fault, the party that saw it, and those that it lays it on. It has no room for text."""

    fault: Fault
    witness: int
    culprits: tuple[int, ...]


class Data(NamedTuple):
    """The sender's part in a round."""

    round: int
    body: bytes


class Waiting(NamedTuple):
    """The sender is alive, and is held up in this round by the culprits."""

    round: int
    blame: Blame


class Abort(NamedTuple):
    """The sender has stopped."""

    round: int
    blame: Blame


Message: TypeAlias = Data | Waiting | Abort


def encode(message: Message) -> bytes:
    if isinstance(message, Data):
        return _HEADER.pack(_DATA, message.round, len(message.body)) + message.body
    blame = message.blame
    body = bytes([blame.fault, blame.witness, *blame.culprits])
    kind = _WAITING if isinstance(message, Waiting) else _ABORT
    return _HEADER.pack(kind, message.round, len(body)) + body


class Reader:
    """Cuts one peer's bytes into messages. It refuses an oversized one by its header alone."""

    def __init__(self, parties: int) -> None:
        self._parties = parties
        self._buffer = bytearray()

    def feed(self, data: bytes) -> None:
        self._buffer += data

    def next(self) -> Message | None:
        """The next message, if it is complete. Raises `ProtocolError`."""
        if len(self._buffer) < _HEADER.size:
            return None
        kind, number, size = _HEADER.unpack_from(self._buffer)
        most = MOST_BODY_BYTES if kind == _DATA else 2 + self._parties
        if kind not in (_DATA, _WAITING, _ABORT) or size > most:
            raise ProtocolError
        end = _HEADER.size + size
        if len(self._buffer) < end:
            return None
        body = bytes(self._buffer[_HEADER.size : end])
        del self._buffer[:end]
        if kind == _DATA:
            return Data(number, body)
        return (Waiting if kind == _WAITING else Abort)(number, self._blame(body))

    def _blame(self, body: bytes) -> Blame:
        try:
            code, witness, *culprits = body
            fault = Fault(code)
        except ValueError:
            raise ProtocolError from None
        if max(body[1:]) >= self._parties or culprits != sorted(set(culprits)):
            raise ProtocolError
        if not culprits and fault not in (Fault.GARBLED_TOTAL, Fault.GARBLED_SHARES):
            raise ProtocolError
        return Blame(fault, witness, tuple(culprits))
