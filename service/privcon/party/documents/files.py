"""Reading and writing a party's files."""

import json
import os
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

from pydantic import BaseModel, ConfigDict, ValidationError

from privcon.errors import RequestError, pointer, quoted
from privcon.formats.disk import read_bounded
from privcon.formats.json_text import parse_json
from privcon.party.errors import LocalError, reading

File: TypeAlias = str | os.PathLike[str]

VERSION = 1
_MOST_BYTES = 16_000_000


def read_file(path: File, *, stdin: bool = False) -> bytes:
    try:
        data = read_bounded(path, _MOST_BYTES, stdin=stdin)
    except RequestError as error:
        raise LocalError(error.code, error.detail) from None
    if len(data) > _MOST_BYTES:
        raise LocalError("invalid_file", f"{path} is larger than {_MOST_BYTES:,} bytes.")
    return data


def read_input(path: File) -> Any:
    """The JSON in a file, or for `-` on stdin."""
    with reading(str(path)):
        return parse_json(read_file(path, stdin=str(path) == "-"))


def create_file(path: File, text: str, *, secret: bool) -> None:
    """Write a new file, never over an old one. A secret one is its owner's alone from the start."""
    try:
        handle = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if secret else 0o666)
    except FileExistsError:
        detail = f"{path} exists, and is never overwritten. Move it, or choose another name."
        raise LocalError("file_exists", detail) from None
    except OSError as error:
        raise LocalError("invalid_file", f"Cannot create {path}: {error.strerror}.") from None
    try:
        with open(handle, "wb") as file:
            file.write(text.encode())
    except OSError as error:
        Path(path).unlink()
        raise LocalError("invalid_file", f"Cannot write {path}: {error.strerror}.") from None


def require_format(found: object, kind: str, path: File) -> None:
    """Refuse a file unless it says `privcon-KIND 1`."""
    name, _, version = (found if isinstance(found, str) else "").partition(" ")
    if name != f"privcon-{kind}":
        other = name.removeprefix("privcon-")
        known = f" It is a {other}." if other in ("key", "card", "plan") else ""
        raise LocalError("invalid_file", f"{path} is not a PrivCon {kind}.{known}")
    if version != str(VERSION):
        raise LocalError(
            "unsupported_version",
            f"{path} has format version {quoted(version[:8])}, and this PrivCon reads "
            f"version {VERSION}. Upgrade PrivCon.",
        )


class Document(BaseModel):
    """A public JSON file with a format version."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    kind: ClassVar[str]

    @classmethod
    def checked(cls, fields: dict[str, Any], what: str) -> Self:
        try:
            return cls.model_validate(fields)
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        else:
            cause = f"{quoted(pointer(*fault['loc'])[1:])}: {fault['msg']}."
        raise LocalError(f"invalid_{cls.kind}", f"{what}: {cause}")

    @classmethod
    def read(cls, path: File) -> Self:
        """Read and check the file. Raises `LocalError`."""
        data = read_file(path)
        if data.startswith(b"privcon-key "):
            require_format("privcon-key", cls.kind, path)
        with reading(str(path)):
            fields = parse_json(data)
        found = fields.pop("format", None) if isinstance(fields, dict) else None
        require_format(found, cls.kind, path)
        return cls.checked(fields, str(path))

    def text(self) -> str:
        """The file's content. Equal documents have equal text."""
        fields = self.model_dump(mode="json", exclude_none=True)
        return json.dumps({"format": f"privcon-{self.kind} {VERSION}", **fields}, indent=1) + "\n"
