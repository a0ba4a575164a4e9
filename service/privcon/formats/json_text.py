"""Reading JSON."""

from typing import Any

import jiter

from privcon.errors import RequestError
from privcon.formats.source import marked_encoding


def parse_json(data: bytes) -> Any:
    """Parse UTF-8 or UTF-16. A repeated key is an error, since one value would be lost silently."""
    try:
        if encoding := marked_encoding(data):
            data = data.decode(encoding).encode()
        return jiter.from_json(data, catch_duplicate_keys=True)
    except UnicodeError:
        cause = "it is not UTF-8 or UTF-16"
    except ValueError as error:
        cause = str(error)[-200:] if data.strip() else "it is empty"
    raise RequestError("invalid_json", f"The text is not valid JSON: {cause}.", status=400)
