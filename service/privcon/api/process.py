"""A job process, from both ends of its socket.

Each message is two lengths, a small pickle and a body. Bodies travel as they are, since copying
one of many megabytes into a pickle and out again would cost as much as making it.
"""

import asyncio
import gc
import math
import multiprocessing
import os
import pickle
import signal
import socket
import struct
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from privcon.api.job import Job, answer
from privcon.api.replies import Reply
from privcon_schemas import Limits

_LENGTHS = struct.Struct("!QQ")
_SMALL_BODY = 2**16
_SOCKET_BUFFER = 2**20


def _frames(head: object, body: bytes) -> list[bytes]:
    pickled = pickle.dumps(head)
    start = _LENGTHS.pack(len(pickled), len(body)) + pickled
    return [start + body] if len(body) < _SMALL_BODY else [start, body]


class JobProcess:
    """The server's end. Its methods raise `ConnectionError` if the process has died."""

    def __init__(self, limits: Limits) -> None:
        self._socket, theirs = socket.socketpair()
        self._socket.setblocking(False)
        for end in (self._socket, theirs):
            end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _SOCKET_BUFFER)
        self._process = multiprocessing.get_context("spawn").Process(
            target=_serve_jobs, args=(theirs, limits), daemon=True
        )
        with theirs:
            self._process.start()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    async def ready(self) -> None:
        """Wait until it has loaded."""
        await self._receive(1)

    async def run(self, operation: str, query: dict[str, str], body: bytes) -> Reply:
        for frame in _frames((operation, query), body):
            await asyncio.get_running_loop().sock_sendall(self._socket, frame)
        head_size, body_size = _LENGTHS.unpack(await self._receive(_LENGTHS.size))
        message = await self._receive(head_size + body_size)
        status, code, trace = pickle.loads(message[:head_size])
        return Reply(status, message[head_size:], code, trace)

    def stop(self) -> bool:
        """Kill it, and say whether something else had asked it to end."""
        self._process.kill()
        self._process.join()
        self._socket.close()
        return self._process.exitcode == -signal.SIGTERM

    async def _receive(self, size: int) -> memoryview:
        buffer = np.empty(size, np.uint8).data  # unlike a bytearray, it is not zeroed first
        filled = 0
        while filled < size:
            try:
                count = self._socket.recv_into(buffer[filled:])
            except BlockingIOError:
                loop = asyncio.get_running_loop()
                count = await loop.sock_recv_into(self._socket, buffer[filled:])
            if not count:
                raise ConnectionResetError
            filled += count
        return buffer


def _serve_jobs(connection: socket.socket, limits: Limits) -> None:
    _isolate(limits.max_memory_bytes)
    connection.setblocking(True)
    with suppress(ConnectionError), connection.makefile("rb") as incoming:
        connection.sendall(b"+")
        while lengths := incoming.read(_LENGTHS.size):
            head_size, body_size = _LENGTHS.unpack(lengths)
            operation, query = pickle.loads(incoming.read(head_size))
            _die_after(2 * limits.deadline_seconds)
            reply = answer(Job(operation, incoming.read(body_size), query, limits))
            for frame in _frames((reply.status, reply.code, reply.trace), bytes(reply.body)):
                connection.sendall(frame)
            del reply, frame
            _die_after(0)


def _die_after(seconds: float) -> None:
    """A backstop for when the server, which keeps the deadline, is itself killed. 0 cancels it."""
    if sys.platform != "win32":
        signal.alarm(min(math.ceil(seconds), 2**31 - 1))


def _isolate(most_memory: int) -> None:
    silence = os.open(os.devnull, os.O_WRONLY)
    for stream in (1, 2):  # what solvers print could hold private values
        os.dup2(silence, stream)
    warnings.simplefilter("ignore")
    gc.freeze()
    gc.set_threshold(1_000_000)  # large requests make many objects, and hardly a cycle
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform != "win32":
        os.setsid()  # a signal to the server's group must not cut jobs short
    if sys.platform == "linux":
        import resource

        pages_in_use = int(Path("/proc/self/statm").read_text().split()[5])
        ceiling = pages_in_use * resource.getpagesize() + most_memory
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if hard == resource.RLIM_INFINITY or ceiling < hard:
            resource.setrlimit(resource.RLIMIT_DATA, (ceiling, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a core dump would hold references
