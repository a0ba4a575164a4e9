"""Carries a session's bytes over TLS, and gives it the time."""

import asyncio
import os
import socket
import ssl
from collections.abc import Callable
from contextlib import suppress
from typing import cast

from privcon.core.rounds import Script
from privcon.party.documents.keys import Key, split_address
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError
from privcon.party.protocol import wording
from privcon.party.protocol.session import Session
from privcon.party.transport import tls

_HANDSHAKE_SECONDS = 10.0
_PARTING_SECONDS = 1.0
_FIRST_RETRY_SECONDS = 0.02
_OTHER_CERTIFICATE = "what answers there does not hold its certificate in this plan"
_HUNG_UP = "it hangs up, as it would if its plan lacked this party's card or this link"


class _Link(asyncio.Protocol):
    """One connection. It is made only once the handshake has succeeded."""

    def __init__(self, hub: "Hub", pins: dict[bytes, int]) -> None:
        self._hub, self._pins = hub, pins
        self.peer: int | None = None
        self.lost = asyncio.Event()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.Transport, transport)
        peer = self._pins.get(transport.get_extra_info("ssl_object").getpeercert(binary_form=True))
        if peer is None or not self._hub.welcomes(peer):
            self.transport.abort()
            return
        self.peer = peer
        self._hub.links[peer] = self
        self._hub.handle(self._hub.session.connected, peer)

    def data_received(self, data: bytes) -> None:
        if self.peer is not None:
            self._hub.handle(self._hub.session.received, self.peer, data, self._hub.clock())

    def connection_lost(self, exc: Exception | None) -> None:
        self.lost.set()
        if self.peer is not None:
            del self._hub.links[self.peer]
            self._hub.handle(self._hub.session.closed, self.peer, self._hub.clock())


class Hub:
    """One party's connections. Make it inside the event loop."""

    def __init__(self, plan: Plan, me: int, key: Key, script: Script[None]) -> None:
        self.clock = asyncio.get_running_loop().time
        self.session = Session(plan, me, script, self.clock())
        self.links: dict[int, _Link] = {}
        self.obstacles: dict[int, str] = {}
        """Why each party that we dial could not be reached, when we last tried."""
        self._plan, self._me, self._key = plan, me, key
        self._closing = False
        self._changed = asyncio.Event()
        self._crash: Exception | None = None

    async def run(self, listen: str | None, progress: Callable[[str], None]) -> None:
        """Connect, and go on until the session has ended and its neighbours know."""
        pins = tls.pins(self._plan, self._me, server=False)
        context = tls.context(self._key, pins, server=False)
        server = await self._listen(listen) if listen else None
        dialers = [asyncio.create_task(self._dial(n, der, context)) for der, n in pins.items()]
        try:
            await self._watch(progress)
        finally:
            self.handle(self.session.give_up)  # if it is still running, we were interrupted
            self._closing = True
            for dialer in dialers:
                dialer.cancel()
            if server:
                server.close()
            await self._part()

    def welcomes(self, peer: int) -> bool:
        """A peer that has been here and left is back for its next run, and must wait for ours."""
        return self.session.lacks(peer) and peer not in self.links and not self._closing

    def handle(self, event: Callable[..., None], *arguments: object) -> None:
        """Tell the session, and send what it answers."""
        try:
            event(*arguments)
        except Exception as error:  # the event loop would only log it, and drop the link
            self._crash = error
            self.session.give_up()
        for peer, data in self.session.outgoing():
            link = self.links.get(peer)
            if link and not link.transport.is_closing():
                link.transport.write(data)
        if not self.session.running:
            self._changed.set()

    async def _watch(self, progress: Callable[[str], None]) -> None:
        session = self.session
        said: set[str] = set()  # in this wait
        while session.running or session.untold(self.clock()):
            await self._pause(min(session.pulse, session.deadline - self.clock()))
            now, quiet = self.clock(), not self._changed.is_set()
            self.handle(session.tick, now)
            if not (news := self._news(now)):
                said.clear()
            elif quiet and news not in said:
                said.add(news)
                progress(news)
        if self._crash:
            raise self._crash

    def _news(self, now: float) -> str | None:
        session = self.session
        if session.blame and (untold := session.untold(now)):
            return wording.waiting_to_tell(self._plan, self._me, session.blame, untold)
        if session.running and now >= session.deadline - self._plan.timeout + session.pulse / 2:
            return wording.waiting_for(self._plan, session.held_up_by(now), self.obstacles)
        return None

    async def _pause(self, seconds: float) -> None:
        self._changed.clear()
        with suppress(TimeoutError):
            async with asyncio.timeout(max(seconds, 0.001)):
                await self._changed.wait()

    async def _listen(self, address: str) -> asyncio.AbstractServer:
        pins = tls.pins(self._plan, self._me, server=True)
        context = tls.context(self._key, pins, server=True)
        try:
            return await asyncio.get_running_loop().create_server(
                lambda: _Link(self, pins),
                *split_address(address),
                ssl=context,
                ssl_handshake_timeout=_HANDSHAKE_SECONDS,
            )
        except OSError as error:
            raise LocalError(
                "cannot_listen",
                f"Cannot listen on {address}: {_cause(error)}. If the others reach this machine "
                "under another address, give its own with `--listen`.",
            ) from None

    async def _dial(self, peer: int, certificate: bytes, context: ssl.SSLContext) -> None:
        """Try until the peer has greeted us, since parties start in any order."""
        address = self._plan.parties[peer].address
        assert address
        pause = _FIRST_RETRY_SECONDS
        while self.session.lacks(peer):
            try:
                async with asyncio.timeout(_HANDSHAKE_SECONDS):
                    _, link = await asyncio.get_running_loop().create_connection(
                        lambda: _Link(self, {certificate: peer}),
                        *split_address(address),
                        ssl=context,
                    )
                self.obstacles.pop(peer, None)
                await link.lost.wait()
                cause = _OTHER_CERTIFICATE if link.peer is None else _HUNG_UP
            except OSError as error:
                cause = _cause(error)
            if self.session.lacks(peer):
                self.obstacles[peer] = f"{address}: {cause}"
            await asyncio.sleep(pause)
            pause = min(1.1 * pause, self.session.pulse / 2)

    async def _part(self) -> None:
        until = self.clock() + _PARTING_SECONDS
        while not self.session.may_close() and self.clock() < until:
            await self._pause(until - self.clock())
        links = list(self.links.values())
        culprits = self.session.blame.culprits if self.session.blame else ()
        for link in links:
            link.transport.close()
        with suppress(TimeoutError):
            async with asyncio.timeout(_PARTING_SECONDS):
                for link in links:
                    if link.peer not in culprits:
                        await link.lost.wait()
        for link in list(self.links.values()):
            link.transport.abort()
        await asyncio.sleep(0)  # lets the sockets close


def _cause(error: OSError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return _OTHER_CERTIFICATE
    if isinstance(error, ssl.SSLError):
        return "the TLS handshake fails"
    if isinstance(error, socket.gaierror):
        return "no such host"
    if isinstance(error, TimeoutError):
        return "no answer"
    return os.strerror(error.errno).lower() if error.errno else "the connection fails"
