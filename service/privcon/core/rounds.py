"""One party's work among others, written as a generator of rounds.

A script yields each `Round`, and is sent what it expected in it. All parties yield equally many
rounds, empty ones included, so that a round has the same number everywhere. Between two messages
that it awaits from a peer, a party sends that peer two at most, so no one falls far behind.
"""

from collections.abc import Callable, Generator, Mapping
from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias, TypeVar

Outcome = TypeVar("Outcome")


class Round(NamedTuple):
    """What to send to whom, and whom to wait for. Parties are numbered as in the plan."""

    send: Mapping[int, bytes]
    expect: tuple[int, ...]
    read: Callable[[int, bytes], Any]
    """Decodes a sender's body as it arrives. Raises `ProtocolError`, which blames that sender."""


Script: TypeAlias = Generator[Round, dict[int, Any], Outcome]


class Breach(IntEnum):
    """Why a run broke off. In lower case, the name is the error's code."""

    NEVER_JOINED = 1
    DISCONNECTED = 2
    STALLED = 3
    INVALID_MESSAGE = 4
    DIFFERENT_PLAN = 5
    DIFFERENT_LENGTH = 6
    DIFFERENT_RESULT = 7
    GAVE_UP = 8
    GARBLED_TOTAL = 9
    GARBLED_SHARES = 10
    DIFFERENT_RUN = 11
    TOO_LATE = 12
    """The witness has stopped waiting for them. Its code is that of `NEVER_JOINED`."""


class ProtocolError(Exception):
    """What has arrived breaks the protocol. Raised by a script itself, it blames no one."""

    def __init__(self, fault: Breach = Breach.INVALID_MESSAGE) -> None:
        super().__init__(fault.name)
        self.fault = fault
