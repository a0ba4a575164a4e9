"""Reading a file from disk, without ever holding much more than a size limit."""

import os
import sys

from privcon.errors import RequestError


def read_bounded(path: str | os.PathLike[str], most: int, *, stdin: bool) -> bytes:
    """The file's bytes, or standard input's. One byte more than `most` says that there are more."""
    try:
        with sys.stdin.buffer if stdin else open(path, "rb") as file:
            return file.read(most + 1)
    except OSError as error:
        raise RequestError("invalid_file", f"Cannot read {path}: {error.strerror}.") from None
