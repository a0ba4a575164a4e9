"""Sessions joined by a make-believe network: no sockets, seeded delays, and a clock of its own."""

import heapq
import itertools
import random
import tempfile
from functools import cache

from privcon.party import PartyError, keygen, make_plan
from privcon.party.participant import Participant
from privcon.party.protocol.messages import Data, Reader
from privcon.party.protocol.session import Session

TIMEOUT = 10


@cache
def card(name):
    with tempfile.TemporaryDirectory() as folder:
        return keygen(name, address=f"{name}.invalid:1", folder=folder)


def plan_of(graph, task="average", **settings):
    """The plan on a networkx graph, whose nodes are 0, 1, 2 and so on, up to 9."""
    links = [(str(one), str(other)) for one, other in graph.edges]
    return make_plan([card(str(n)) for n in graph], task, links=links, timeout=TIMEOUT, **settings)


class Run:
    """A whole run. `meddle(run, sender, receiver, message, data)` returns the bytes to deliver.

    A party in `frozen` does nothing more, and one whose start is None never comes.
    """

    def __init__(self, plan, inputs, *, seed=0, starts=None, meddle=None, plans=None, record=False):
        self.plans = plans or [plan] * len(inputs)
        self.parties = [
            Participant(self.plans[me], me, data, accept_exposure=True, record=record)
            for me, data in enumerate(inputs)
        ]
        self.rng, self.meddle = random.Random(seed), meddle
        self.starts = starts or [self.rng.uniform(0, TIMEOUT / 2) for _ in inputs]
        self.sessions, self.stopped_at, self.gone, self.frozen = {}, {}, set(), set()
        self.sent = []
        """The sender, the receiver and the message, for each `Data` that left."""
        self.now, self._events, self._order, self._clear_at = 0, [], itertools.count(), {}
        self._linked = set()

    def finish(self):
        """Each party's result or error, or None if it never came to one."""
        for me, start in enumerate(self.starts):
            if start is not None:
                self._at(start, me, self._start, me)
        while self._events:
            self.now, _, me, action, arguments = heapq.heappop(self._events)
            assert self.now < 1000 * TIMEOUT
            if me not in self.frozen and me not in self.gone:
                action(*arguments)
                self._flush(me)
        return [self._outcome(me) for me in range(len(self.parties))]

    def leave(self, me):
        self.gone.add(me)
        for other in self._neighbours(me):
            if (me, other) in self._linked:
                self._carry(
                    me, other, lambda other=other: self.sessions[other].closed(me, self.now)
                )

    def _outcome(self, me):
        if me not in self.stopped_at:
            return None
        try:
            return self.parties[me].conclude(self.sessions[me], {})
        except PartyError as error:
            return error

    def _neighbours(self, me):
        return self.plans[me].topology.neighbours[me]

    def _at(self, time, me, action, *arguments):
        heapq.heappush(self._events, (time, next(self._order), me, action, arguments))

    def _carry(self, sender, receiver, action):
        arrival = self.now + self.rng.expovariate(1 / 0.005)
        arrival = self._clear_at[sender, receiver] = max(
            arrival, self._clear_at.get((sender, receiver), 0)
        )
        self._at(arrival, receiver, action)

    def _start(self, me):
        self.sessions[me] = Session(self.plans[me], me, self.parties[me].script(), self.now)
        for other in self._neighbours(me):
            if other in self.sessions and other not in self.gone | self.frozen:
                self._linked |= {(me, other), (other, me)}
                self.sessions[me].connected(other)
                self.sessions[other].connected(me)
                self._flush(other)
        self._tick(me)

    def _tick(self, me):
        session = self.sessions[me]
        session.tick(self.now)
        due = self.now + session.pulse
        self._at(min(due, session.deadline) if session.running else due, me, self._tick, me)

    def _flush(self, me):
        session = self.sessions[me]
        for other, data in session.outgoing():
            reader = Reader(len(self.parties))
            reader.feed(data)
            message = reader.next()
            if self.meddle:
                data = self.meddle(self, me, other, message, data)
            if me in self.frozen or me in self.gone:
                return
            if isinstance(message, Data):
                self.sent.append((me, other, message))
            cut = self.rng.randrange(3 * len(data) + 1)
            for part in filter(None, (data[:cut], data[cut:])):
                self._carry(me, other, lambda o=other, part=part: self._deliver(me, o, part))
        if not session.running:
            self.stopped_at.setdefault(me, self.now)
            if not session.untold(self.now):
                self.leave(me)

    def _deliver(self, sender, receiver, data):
        self.sessions[receiver].received(sender, data, self.now)
