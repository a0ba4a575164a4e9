"""Agents' names: as text, and when two spellings are one name."""

import difflib
import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence

from privcon.errors import listed, quoted
from privcon.formats.source import Source, unreadable
from privcon_schemas import Graph

_WHOLE = re.compile(r"\d{1,15}(?:[.,]0+|(?:\.\d{1,20})?[eE]\+\d{1,2})?")
# Fillers and variation selectors: invisible, though Unicode does not class them as formatting.
_BLANK = re.compile("[\u034f\u115f\u1160\u3164\uffa0\ufe00-\ufe0f]")
# Compatibility forms that look like their plain letters. Superscripts and the like do not.
_LOOKALIKE_FORMS = ("<wide>", "<narrow>", "<noBreak>", "<compat>")


def clean_id(name: object) -> str:
    """An id as trimmed text."""
    if isinstance(name, float) and name.is_integer():
        name = int(name)
    if isinstance(name, list):
        name = tuple(name)
    text = unicodedata.normalize("NFC", str(name)).strip(" \t\n\xa0\u200b\ufeff")
    if not text or name is None or isinstance(name, dict):
        raise unreadable("An agent has no id.")
    try:
        text.encode()
    except UnicodeError:
        raise unreadable("An id is not valid Unicode.") from None
    return text


def is_whole(cell: str) -> bool:
    return bool(_WHOLE.fullmatch(cell)) and float(cell.replace(",", ".")).is_integer()


def whole_ids(cells: Sequence[str]) -> list[str]:
    """3 for 3.0 or 3.000e+00, as numerical tools write ids, if every id is such a number."""
    if not all(map(_WHOLE.fullmatch, cells)):
        return list(cells)
    return [c if c.isdigit() else _as_number(c) for c in cells]


def appearance(name: str) -> str:
    """What a name looks like. Names with the same appearance are one agent."""
    if not name.isascii():
        visible = (c for c in _BLANK.sub("", name) if unicodedata.category(c) != "Cf")
        name = unicodedata.normalize("NFC", "".join(map(_plain_form, visible)))
    return " ".join(name.split())


def suggestion(name: str, known: Collection[str]) -> str:
    """A question that offers the known name nearest to this one, or nothing."""
    folded = {one.casefold()[:64]: one for one in known}
    wanted = name.casefold()[:64]
    near = [wanted] if wanted in folded else difflib.get_close_matches(wanted, list(folded)[:5000])
    return f" Did you mean {quoted(folded[near[0]])}?" if near else ""


def unify_names(graph: Graph, source: Source) -> None:
    """Give each agent one spelling, and warn of names that may be one agent or are garbled."""
    ends = (end for edge in graph.edges for end in (edge["source"], edge["target"]))
    names = list(dict.fromkeys(graph.nodes or ends))
    spelling: dict[str, str] = {}
    for plain, group in _alike(names, appearance).items():
        spelling |= dict.fromkeys(group, plain if plain in group else group[0])
    if spelling:
        merged = listed(list(dict.fromkeys(spelling.values())))
        detail = "Spellings that differ only by invisible characters or Unicode form were merged:"
        source.warn("names_merged", f"{detail} {merged}.")
        graph.nodes = list(dict.fromkeys(spelling.get(name, name) for name in names))
        for edge in graph.edges:
            edge["source"] = spelling.get(edge["source"], edge["source"])
            edge["target"] = spelling.get(edge["target"], edge["target"])
    check_names(graph.nodes or names, source)


def check_names(names: Sequence[str], source: Source) -> None:
    """Warn of names that may be one agent, or that depend on a guessed encoding."""
    if not all(map(appearance, names)):
        raise unreadable("An agent's id has no visible character.")
    if twins := _alike(
        dict.fromkeys(names), lambda name: appearance(name).casefold().rstrip(".,;")
    ):
        source.warn(
            "names_differ_by_case",
            f"{listed([name for group in twins.values() for name in group])} were read as "
            "different agents, though some differ only by case or a final stop. Spell each "
            "agent one way.",
        )
    respelt = any(is_whole(name) for name in names if re.match("0.", name) or not name.isalnum())
    if respelt and (twins := _alike(filter(is_whole, names), _as_number)):
        source.warn(
            "names_equal_as_numbers",
            f"{listed([name for group in twins.values() for name in group])} were read as "
            "different agents, though some are the same number. Spell each agent one way.",
        )
    check_encoding(names, source, "give `encoding`, such as cp1250 or cp1251")


def check_encoding(names: Sequence[str], source: Source, cure: str) -> None:
    """Warn if the names depend on a guessed encoding, and refuse a file that mixes two."""
    if all(map(str.isascii, names)) or not source.guessed_encoding:
        return
    if garbled := next(filter(_looks_like_utf8, names), None):
        detail = f"The file mixes UTF-8, as in {quoted(garbled)}, with other bytes. Save it again."
        raise unreadable(detail, code="ambiguous_file")
    source.warn(
        "encoding_guessed",
        f"The file is not UTF-8, so it was read as Windows-1252. If the ids look wrong, {cure}.",
    )


def _as_number(name: str) -> str:
    return clean_id(float(name.replace(",", ".")))


def _plain_form(character: str) -> str:
    lookalike = unicodedata.decomposition(character).startswith(_LOOKALIKE_FORMS)
    return unicodedata.normalize("NFKC", character) if lookalike else character


def _alike(names: Iterable[str], key: Callable[[str], str]) -> dict[str, list[str]]:
    """The groups of two or more names that share a key."""
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return {shared: group for shared, group in groups.items() if len(group) > 1}


def _looks_like_utf8(text: str) -> bool:
    """Whether this is UTF-8 that was read as Windows-1252."""
    data = text.encode("cp1252", "ignore")
    return not data.isascii() and "\ufffd" not in data.decode(errors="replace")
