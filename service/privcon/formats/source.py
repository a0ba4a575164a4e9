"""A file as bytes and as text, however it was saved."""

import codecs
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from privcon.errors import LimitError, RequestError, quoted
from privcon.formats.disk import is_file_name
from privcon.formats.packing import gunzip

if TYPE_CHECKING:  # a party reads its plan through here, and must start quickly
    from privcon_schemas import Limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w.-]{1,40})["']""")
_NOT_CHARACTER_SETS = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "utf-7"}
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1b-\x1f]")

NO_LINE_BREAKS = " With curl, send a file with --data-binary: -d removes its line breaks."


@dataclass(frozen=True)
class Source:
    """A file's unpacked bytes, the encoding that the user gave, and where warnings go."""

    data: bytes
    encoding: str | None
    limits: "Limits"
    warn: Callable[[str, str], None]
    title_lines: int = 0
    """This many lines at the top are read as empty."""

    @property
    def text(self) -> str:
        """The text, with `\\n` line ends. Asking for it refuses a binary or an empty file."""
        return self._decoded[0]

    @property
    def guessed_encoding(self) -> bool:
        """Whether text was asked for, and its encoding had to be guessed."""
        return "_decoded" in vars(self) and self._decoded[1]

    def limit(self, name: str, amount: int, what: str) -> None:
        """Refuse the file if its `amount` of `what` is past the named limit."""
        most = getattr(self.limits, name)
        if amount > most:
            raise LimitError(f"The file has too many {what}", name, most, "Send a smaller file")

    @cached_property
    def _decoded(self) -> tuple[str, bool]:
        text, guessed = _decode(self.data, self.encoding)
        return "\n" * self.title_lines + text.split("\n", self.title_lines)[-1], guessed


def open_source(
    data: bytes, encoding: str | None, limits: "Limits", warn: Callable[[str, str], None]
) -> Source:
    """A file as it was sent, unpacked within the size limit if it is gzip."""
    return Source(gunzip(data, limits), encoding, limits, warn)


def unreadable(detail: str, line: int | None = None, code: str = "invalid_file") -> RequestError:
    return RequestError(code, detail if line is None else f"Line {line}: {detail}")


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) > 1 and data[:2].count(0) == 1:
        return "utf-16-le" if data[0] else "utf-16-be"
    return None


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """Decode as marked, or as told, or as UTF-8, or as declared, or else as Windows-1252."""
    chosen = marked_encoding(data) or encoding
    declared = _XML_ENCODING.match(data)
    fallback = declared[1].decode() if declared else "cp1252"
    for name in [chosen] if chosen else ["utf-8", fallback, "latin-1"]:
        text = _try_decode(data, name)
        if text is not None:
            break
    else:
        raise unreadable(f"The file is not valid {quoted(chosen)} text. Give its `encoding`.")
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n")
    if _BINARY.search(text):
        raise unreadable("This is not a text file, nor in a binary format that is read here.")
    if not text.strip():
        raise unreadable("The file is empty. Send its bytes as the request body.")
    if is_file_name(text):
        raise unreadable(
            "This is a file's name, not its content. With curl, put @ before the name."
        )
    guessed = not chosen and name != "utf-8" and not (declared and name == fallback)
    return text.replace("\r", "\n"), guessed


def _try_decode(data: bytes, encoding: str) -> str | None:
    try:
        if codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError
        return data.decode(encoding)
    except UnicodeError:
        return None
    except (LookupError, ValueError):
        raise unreadable(f"{quoted(encoding)} is not a known text encoding.") from None
