"""Starting the server."""

import math
import os
import signal
import sys
import tempfile
from contextlib import ExitStack
from functools import partial
from typing import TYPE_CHECKING, Any

import uvicorn

from privcon.api.connection import Connection
from privcon.api.observability import METRICS_DIRECTORY
from privcon.settings import Settings

if TYPE_CHECKING:
    from privcon.api.party import ServedParty

_JOB_ENVIRONMENT = {
    # Jobs already run side by side, and results must not depend on the number of cores.
    **dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1"),
    # glibc keeps this much for reuse. Fresh pages would be a quarter of a large response's time.
    **dict.fromkeys(("MALLOC_MMAP_THRESHOLD_", "MALLOC_TRIM_THRESHOLD_"), str(2**28)),
    # A file in the working directory must not stand in for a library.
    "PYTHONSAFEPATH": "1",
}


def longest_shutdown(deadline_seconds: float) -> int:
    """A request may take a deadline each to arrive, to wait, to run and to be read."""
    return math.ceil(4 * deadline_seconds) + 5


def set_environment() -> None:
    """Call this before NumPy loads, and before `serve`."""
    for variable, value in _JOB_ENVIRONMENT.items():
        os.environ.setdefault(variable, value)


class _PartyConnection(Connection):
    """Ends the party's run at a shutdown, of which the application hears only after its end."""

    def __init__(self, *, party: "ServedParty", **arguments: Any) -> None:
        super().__init__(**arguments)
        self._party = party

    def shutdown(self) -> None:
        self._party.close()
        super().shutdown()


def serve(
    host: str, port: int, workers: int, settings: Settings, party: "ServedParty | None" = None
) -> None:
    """Serve until SIGINT or SIGTERM, then finish the requests in flight."""
    logging = {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": "privcon.api.observability.JsonFormatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": settings.log_level.upper()},
    }
    factory: Any = "privcon.api.app:create_app"  # by name, for each worker to import
    connection: Any = Connection
    if party:
        from privcon.api.app import create_app

        factory = partial(create_app, settings, party)
        connection = partial(_PartyConnection, party=party)
    # uvicorn ends by raising the signal again. Dying of it would leave temporary files behind.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as cleanup:
        if workers > 1:  # they share their metrics through files
            directory = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="privcon-"))
            os.environ[METRICS_DIRECTORY] = directory
        uvicorn.run(
            factory,
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=logging,
            access_log=False,
            server_header=False,
            http=partial(connection, deadline_seconds=settings.deadline_seconds),  # type: ignore[arg-type]
            ws="none",
            timeout_graceful_shutdown=longest_shutdown(settings.deadline_seconds),
            timeout_keep_alive=75,  # longer than a proxy's, so that the proxy closes first
        )
