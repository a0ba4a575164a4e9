"""Files on disk: reading one within a size limit, and telling its name from its content."""

import os
import re
import sys

from privcon.errors import RequestError

_ENDINGS = (
    "csv|tsv|txt|dat|tab|md|json|xml|graphml|gexf|gml|net|paj|mtx|m|mat|raw|dot|xls[xmb]?|ods|gz"
    "|zip|edges|edgelist|adjlist"
)
# A known ending; any ending, if nothing before it is a delimiter or another dot; a path or a URL.
_FILE_NAME = re.compile(
    rf"(?i)[^\n]*\.(?:{_ENDINGS})|[^\n.,;|\t]+\.(?:[a-z]\w{{0,9}}|(?:{_ENDINGS})\n)"
    r"|(?:[.~]{0,2}[/\\]|[a-z]:[/\\]|https?://)(?![^\n]*[ ,;|\t](?:/|https?:))[^\n]+"
)


def is_file_name(text: str) -> bool:
    """Whether this lone line is a file's name."""
    return len(text) < 1024 and not text.startswith(("{", "<")) and bool(_FILE_NAME.fullmatch(text))


def read_bounded(path: str | os.PathLike[str], most: int, *, stdin: bool) -> bytes:
    """The file's bytes, or standard input's. One byte more than `most` says that there are more."""
    try:
        with sys.stdin.buffer if stdin else open(path, "rb") as file:
            return file.read(most + 1)
    except OSError as error:
        raise RequestError("invalid_file", f"Cannot read {path}: {error.strerror}.") from None
