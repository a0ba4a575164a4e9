"""Results' numbers as the cells of a table."""

from collections.abc import Mapping, Sequence

from privcon.cli.terminal import show_table
from privcon_schemas import Edge, Leak

Ends = Sequence[float | None] | None


def numbers(vector: Ends, digits: int = 7) -> str:
    """A vector's components; null, which is unbounded, as inf."""
    return ", ".join("inf" if one is None else f"{one:.{digits}g}" for one in vector or ())


def intervals(lower: Ends, upper: Ends) -> str:
    return " ".join(
        f"[{'-inf' if least is None else numbers([least])}, {numbers([most])}]"
        for least, most in zip(lower or (), upper or (), strict=True)
    )


def show_filled(columns: Mapping[str, Sequence[str]]) -> None:
    """A table of those columns that have something in them."""
    filled = {header: cells for header, cells in columns.items() if any(cells)}
    if filled:
        show_table(list(filled), zip(*filled.values(), strict=True))


def show_edges(header: str, edges: Sequence[Edge]) -> None:
    show_filled(
        {
            header: [edge["source"] for edge in edges],
            "to": [edge["target"] for edge in edges],
            "weight": [f"{edge.get('weight', 1):g}" for edge in edges],
        }
    )


def show_leaks(leaks: Sequence[Leak] | None) -> None:
    show_filled(
        {
            "the attacker learns": [_weighted_sum(leak.weights) for leak in leaks or ()],
            "value": [numbers(leak.value) for leak in leaks or ()],
        }
    )


def run_summary(steps: int, step_size: float, momentum: float | None, seed: int | None) -> str:
    text = f"{steps:,} steps of size {step_size:.6g}"
    text += f" with momentum {momentum:.6g}" if momentum else ""
    return text if seed is None else f"{text}, seed {seed}"


def _weighted_sum(weights: Mapping[str, float]) -> str:
    terms = (
        f"{'-' if weight < 0 else '+'} {abs(weight):.7g} r({agent})".replace(" 1 r(", " r(", 1)
        for agent, weight in weights.items()
    )
    return " ".join(terms).removeprefix("+ ")
