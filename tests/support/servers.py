"""Real servers on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from http.client import HTTPResponse
from pathlib import Path

import httpx
import psutil

PRIVCON = str(Path(sys.executable).with_name("privcon"))
_NGINX_CONF = Path(__file__).parents[2] / "examples/nginx.conf"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@dataclass
class Server:
    process: subprocess.Popen
    port: int
    log: Path

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    @property
    def jobs(self):
        """With one worker, its job processes: the children of their template."""
        children = psutil.Process(self.process.pid).children()
        return [job for child in children for job in child.children()]


@contextmanager
def running(command, port, **options):
    """Start a command that serves on this port, wait for /healthz, and stop it afterwards."""
    with tempfile.NamedTemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log, **options)
        server = Server(process, port, Path(log.name))
        try:
            give_up = time.monotonic() + 90
            while not _is_up(server.url):
                assert process.poll() is None, server.log.read_text()
                assert time.monotonic() < give_up, server.log.read_text()
                time.sleep(0.05)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(30)
            finally:
                process.kill()


def _is_up(url):
    try:
        return httpx.get(f"{url}/healthz", timeout=30, verify=False, trust_env=False).is_success
    except httpx.TransportError:
        return False


def serve(*arguments, program=PRIVCON, cwd=None, **settings):
    port = free_port()
    env = {name: value for name, value in os.environ.items() if not name.startswith("PRIVCON_")}
    env |= {f"PRIVCON_{name.upper()}": str(value) for name, value in settings.items()}
    return running([program, "serve", "--port", str(port), *arguments], port, env=env, cwd=cwd)


def nginx(folder, *replicas, edits=None):
    port, text = free_port(), _NGINX_CONF.read_text()
    for old, new in zip((8000, 8001, 8002), (port, *(r.port for r in replicas)), strict=True):
        text = text.replace(f":{old};", f":{new};")
    for old, new in (edits or {}).items():
        text = text.replace(old, new)
    (folder / "nginx.conf").write_text(text)
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin")
    assert program, "install nginx"
    return running([program, "-p", folder, "-e", "stderr", "-c", "nginx.conf"], port)


@contextmanager
def unread(server, body, path="/v1/simulate", api_key="none"):
    """A request whose answer nobody reads. Leaving the block hangs up."""
    data = json.dumps(body).encode()
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as caller:
        head = f"POST {path} HTTP/1.1\r\nHost: privcon\r\nAuthorization: Bearer {api_key}\r\n"
        caller.sendall(f"{head}Content-Length: {len(data)}\r\n\r\n".encode() + data)
        yield caller


def answer_to(caller):
    """The status and the JSON that an `unread` request gets."""
    with HTTPResponse(caller) as response:
        response.begin()
        return response.status, json.loads(response.read())


def wait_until(condition):
    for _ in range(600):
        if condition():
            return
        time.sleep(0.05)
    raise AssertionError("it never came about")
