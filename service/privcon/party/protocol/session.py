"""One party's side of a run, without I/O: bytes and times go in, and bytes come out.

A party that is held up tells its neighbours in which round, and by whom. Whoever waits for it in
a later round passes the blame on. Rounds fall along such a chain, so it ends at a party that has
no excuse, and parties far from that one can still name it.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import Any

from privcon.core.rounds import Fault, ProtocolError, Round, Script
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError
from privcon.party.protocol.messages import Abort, Blame, Data, Message, Reader, Waiting, encode

_MOST_AHEAD = 4
"""Unread messages from one peer. One that follows the protocol never has more than two."""
_EXCUSE_LIFE = 0.4
"""The share of the timeout for which a `Waiting` counts as a sign of life."""


@dataclass
class _Peer:
    reader: Reader
    inbox: deque[Data] = field(default_factory=deque)
    connected: bool = False
    greeted: bool = False
    """Its first message has shown that it holds this plan."""
    done: bool = False
    """Nothing more will be read from it."""
    excuse: Waiting | None = None
    excused_until: float = 0.0


class Session:
    """Runs a script whose first round greets every neighbour.

    It ends `finished`, or with a `blame`. Times are seconds on any steady
    clock. After each call, send what `outgoing` returns.
    """

    def __init__(self, plan: Plan, me: int, script: Script[None], now: float) -> None:
        self.round = 0
        self.finished = False
        self.blame: Blame | None = None
        self.own_error: LocalError | None = None
        self.pulse = min(plan.timeout / 10, 1.0)
        """How often a party that is held up says so. Call `tick` at least this often."""
        self._plan, self._me, self._script = plan, me, script
        self._peers = {n: _Peer(Reader(len(plan.parties))) for n in plan.topology.neighbours[me]}
        self._outgoing: list[tuple[int, bytes]] = []
        self._began = self._since = self._told_at = now
        self._told: Waiting | None = None
        self._enter(next(script))
        self._greetings = self._current.send

    @property
    def running(self) -> bool:
        return not self.finished and self.blame is None

    @property
    def deadline(self) -> float:
        return self._since + self._plan.timeout

    def outgoing(self) -> list[tuple[int, bytes]]:
        """The (peer, bytes) that are due since the last call."""
        due, self._outgoing = self._outgoing, []
        return due

    def connected(self, peer: int) -> None:
        self._peers[peer].connected = True
        self._send(peer, Data(1, self._greetings[peer]))
        if self.blame:
            self._send(peer, Abort(self.round, self.blame))

    def received(self, peer: int, data: bytes, now: float) -> None:
        state = self._peers[peer]
        if state.done:
            return
        state.reader.feed(data)
        try:
            while not state.done and (message := state.reader.next()):
                self._take(peer, message, now)
        except ProtocolError as error:
            state.done = True
            self._stop(error.fault, peer)

    def closed(self, peer: int, now: float) -> None:
        state = self._peers[peer]
        if self.lacks(peer):  # as when it refuses our certificate
            self._peers[peer] = _Peer(Reader(len(self._plan.parties)))
            return
        state.connected, state.done = False, True
        if self._opening:
            self._stop(Fault.DISCONNECTED, peer)
        self._advance(now)  # later on it may just have finished, so see if it owes us anything

    def tick(self, now: float) -> None:
        if self.running and now >= self.deadline:
            self._abort(self.held_up_by(now))
        self._tell_if_held_up(now)

    def give_up(self) -> None:
        """Stop for a reason of this party's own, which the others do not learn."""
        self._stop(Fault.GAVE_UP, self._me)

    def held_up_by(self, now: float) -> Blame:
        """Whom this party would blame if its time ran out now."""
        culprits: set[int] = set()
        witnesses = set()
        for peer in self._awaited:
            state = self._peers[peer]
            excuse = state.excuse if now < state.excused_until else None
            excused = excuse.blame if excuse and excuse.round < self.round else None
            culprits.update(excused.culprits if excused else [peer])
            witnesses.add(excused.witness if excused else self._me)
        fault = Fault.NEVER_JOINED if self._opening else Fault.STALLED
        witness = self._me if self._me in witnesses else min(witnesses)
        return Blame(fault, witness, tuple(sorted(culprits)))

    def lacks(self, peer: int) -> bool:
        """Whether this neighbour has yet to be heard from."""
        return not (self._peers[peer].greeted or self._peers[peer].done)

    def untold(self, now: float) -> list[int]:
        """After a failure, the neighbours that are yet to join and would blame us for leaving."""
        if self.blame is None or now >= self._began + self._plan.timeout:
            return []
        if self.blame.fault is Fault.GAVE_UP and self._me in self.blame.culprits:
            return []
        # A party that differs takes the others for the culprits, and is itself waiting to tell us.
        differs = self.blame.fault in (Fault.DIFFERENT_PLAN, Fault.DIFFERENT_LENGTH)
        spared = () if differs else self.blame.culprits
        return [n for n in self._peers if self.lacks(n) and n not in spared]

    def may_close(self) -> bool:
        """Whether no blameless peer is still sending. Closing on one could cut off our `Abort`."""
        if self.blame is None:
            return self.finished
        sending = {n for n, state in self._peers.items() if state.connected and not state.done}
        return sending <= set(self.blame.culprits)

    @property
    def _opening(self) -> bool:
        return self.round <= self._plan.topology.diameter

    def _take(self, peer: int, message: Message, now: float) -> None:
        state = self._peers[peer]
        if isinstance(message, Data):
            if not self.running:
                state.greeted = True
                return
            state.inbox.append(message)
            state.excuse = None
            if len(state.inbox) > _MOST_AHEAD:
                raise ProtocolError
            self._advance(now)
        elif not state.greeted:
            raise ProtocolError
        elif isinstance(message, Abort):
            state.done = True
            self._abort(message.blame)
        elif message.blame.culprits:
            state.excuse = message
            state.excused_until = now + _EXCUSE_LIFE * self._plan.timeout
            self._tell_if_held_up(now)
        else:
            raise ProtocolError

    def _advance(self, now: float) -> None:
        while self.running:
            for peer in [n for n in self._awaited if self._peers[n].inbox or self._peers[n].done]:
                self._read(peer)
            if self._awaited or not self.running:
                return
            if not self._opening or self.round == self._plan.topology.diameter:
                self._since = now  # all of the opening shares one timeout
            try:
                self._enter(self._script.send(self._heard))
            except StopIteration:
                self.finished = True
            except ProtocolError as error:  # the sum of several parties' messages is at fault
                self._stop(error.fault)
            except LocalError as error:
                self.own_error = error
                self.give_up()

    def _enter(self, current: Round) -> None:
        self.round += 1
        self._current = current
        self._awaited = set(current.expect)
        self._heard: dict[int, Any] = {}
        for peer, body in current.send.items():
            self._send(peer, Data(self.round, body))

    def _read(self, peer: int) -> None:
        state = self._peers[peer]
        try:
            if not state.inbox:
                raise ProtocolError(Fault.DISCONNECTED)
            message = state.inbox.popleft()
            if message.round != self.round:
                raise ProtocolError
            self._heard[peer] = self._current.read(peer, message.body)
        except ProtocolError as error:
            state.done = True
            self._stop(error.fault, peer)
        else:
            state.greeted = True
            self._awaited.remove(peer)

    def _tell_if_held_up(self, now: float) -> None:
        if not self.running or now < self._since + self.pulse:
            return
        news = Waiting(self.round, self.held_up_by(now))
        if news != self._told or now >= self._told_at + self.pulse:
            self._told, self._told_at = news, now
            for peer in self._peers:
                self._send(peer, news)

    def _stop(self, fault: Fault, *culprits: int) -> None:
        self._abort(Blame(fault, self._me, culprits))

    def _abort(self, blame: Blame) -> None:
        if self.running:
            self.blame = blame
            for peer in self._peers:
                self._send(peer, Abort(self.round, blame))

    def _send(self, peer: int, message: Message) -> None:
        if self._peers[peer].connected:
            self._outgoing.append((peer, encode(message)))
