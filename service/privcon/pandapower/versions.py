"""Importing this fails unless pandapower is there, in a version that the converter was tested on.

The converter calls private functions of pandapower, since no public one says which element each
row of its case stands for. Any release may change them, and pyproject.toml has the same bounds.
"""

import re
from importlib import metadata

FIRST, TOO_NEW = "3.5.6", "3.6"


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def _require_tested() -> None:
    wanted = f"pandapower>={FIRST},<{TOO_NEW}"
    cure = f"Run `pip install '{wanted}'`."
    try:
        found = metadata.version("pandapower")
    except metadata.PackageNotFoundError:
        detail = f"privcon.pandapower needs pandapower. {cure}"
        raise ModuleNotFoundError(detail, name="pandapower") from None
    if not _numbers(FIRST) <= _numbers(found) < _numbers(TOO_NEW):
        raise ImportError(f"privcon.pandapower does not work with pandapower {found}. {cure}")


_require_tested()
