"""MATPOWER cases: buses become agents, and in-service branches become links.

No message here may repeat a load, a limit or a cost.
"""

import math
import re
from collections.abc import Container, Iterator, Mapping, Sequence

from privcon.errors import listed
from privcon.formats.matlab.matrix import Matrix
from privcon.formats.matlab.script import read_tables
from privcon.formats.source import NO_LINE_BREAKS, Source, unreadable
from privcon_schemas import Cost, CostPoint, DispatchRequest, Edge, Generator, Graph
from privcon_schemas.common import LARGEST_NUMBER

_NETWORK_COLUMNS = {"bus": (1, 2), "branch": (1, 2, 11)}
_DISPATCH_COLUMNS: dict[str, Container[int]] = {
    **_NETWORK_COLUMNS,
    "bus": (1, 2, 3),
    "gen": (1, 8, 9, 10),
    "gencost": {1, *range(4, 1001)},
}
_ISOLATED = 4
_PIECEWISE, _POLYNOMIAL = 1, 2


def read_graph(source: Source) -> Graph:
    return _Case(source, _NETWORK_COLUMNS).graph(set())


def read_dispatch(source: Source) -> DispatchRequest:
    case = _Case(source, _DISPATCH_COLUMNS)
    loads = {}
    for line, (number, load) in case.rows("bus", (1, 3)):
        if load and (bus := case.bus(number, line)):
            loads[bus] = _finite(load, "The load", line)
    generators = _generators(case)
    if "dcline" in case.fields:
        source.warn("dc_lines_ignored", "The case's DC lines were not made into links.")
    graph = case.graph({*loads, *(generator.agent for generator in generators)})
    return DispatchRequest(graph=graph, generators=generators, loads_mw=loads)


class _Case:
    def __init__(self, source: Source, wanted: Mapping[str, Container[int]]) -> None:
        self._source = source
        if not re.search(r"\bbus[ \t]{0,40}=", source.text):
            raise unreadable("This is not a MATPOWER case: it has no `mpc.bus` table.")
        self._tables, self.fields = read_tables(source.text, wanted)
        self._in_service: dict[float, bool] = {}
        for line, (number, kind) in self.rows("bus", (1, 2)):
            if not (number.is_integer() and abs(number) < 2**53) or number in self._in_service:
                raise unreadable("A bus number must be an integer that no other bus has.", line)
            self._in_service[number] = kind != _ISOLATED

    def table(self, name: str) -> Matrix:
        if name not in self._tables:
            hint = "" if "\n" in self._source.text.strip() else NO_LINE_BREAKS
            raise unreadable(f"The file has no `mpc.{name}` table of a MATPOWER case.{hint}")
        return self._tables[name]

    def has(self, name: str) -> bool:
        return name in self._tables and bool(self._tables[name].rows)

    def rows(self, name: str, columns: Sequence[int]) -> Iterator[tuple[int, list[float]]]:
        """Each row's line, and its values in these columns."""
        table = self.table(name)
        for line, row in zip(table.lines, table.rows, strict=True):
            if len(row) != len(table.rows[0]) or len(row) < max(columns):
                raise unreadable(
                    f"The rows of `mpc.{name}` must all have the same number of columns, and at "
                    f"least {max(columns)}; this one has {len(row)}.",
                    line,
                )
            values = [row[column - 1] for column in columns]
            if any(map(math.isnan, values)):
                raise unreadable(f"A column of `mpc.{name}` that is needed holds NaN.", line)
            yield line, values

    def bus(self, number: float, line: int) -> str | None:
        """The bus's id, or None if it is out of service."""
        if number not in self._in_service:
            raise unreadable("This row names a bus that is not in `mpc.bus`.", line)
        return str(int(number)) if self._in_service[number] else None

    def graph(self, occupied: set[str]) -> Graph:
        """Parallel branches make one link. A bus with no branch stays only if it is `occupied`."""
        links: dict[frozenset[str], Edge] = {}
        for line, (start, end, status) in self.rows("branch", (1, 2, 11)):
            one, other = self.bus(start, line), self.bus(end, line)
            if status and one and other and one != other:
                links.setdefault(frozenset((one, other)), Edge(source=one, target=other))
        buses = {str(int(number)): used for number, used in self._in_service.items()}
        kept = occupied.union(*links) or {bus for bus, used in buses.items() if used}
        dropped = [bus for bus in buses if bus not in kept]
        if dropped:
            self._source.warn(
                "isolated_buses_dropped",
                f"Left out the isolated buses {listed(dropped)}, with any load or unit on them.",
            )
        return Graph(nodes=[bus for bus in buses if bus in kept], edges=list(links.values()))


def _generators(case: _Case) -> list[Generator]:
    """The units in service, named by their row. Cost rows past the last unit are reactive."""
    units = list(case.rows("gen", (1, 8, 9, 10)))
    if not case.has("gencost"):
        raise unreadable(
            "The case has no generator costs (`mpc.gencost`), so there is nothing to dispatch. "
            "Its network can still be imported as a graph.",
            code="missing_costs",
        )
    costs = case.table("gencost")
    if len(costs.rows) not in (len(units), 2 * len(units)):
        raise unreadable(
            f"`mpc.gencost` has {len(costs.rows)} rows for {len(units)} generators. It needs one "
            "for each, or two with reactive costs.",
            costs.lines[0],
        )
    generators = []
    for place, (line, (number, status, most, least)) in enumerate(units):
        bus = case.bus(number, line)
        if status <= 0 or bus is None:
            continue
        cost = _cost(costs.rows[place], costs.lines[place])
        if cost.points and math.inf in (most, -least):
            raise unreadable("A unit with a piecewise-linear cost needs finite limits.", line)
        generators.append(
            Generator(
                id=str(place + 1),
                agent=bus,
                cost=cost,
                min_mw=None if least == -math.inf else _finite(least, "Pmin", line),
                max_mw=None if most == math.inf else _finite(most, "Pmax", line),
            )
        )
    if not generators:
        raise unreadable("The case has no generator in service.")
    return generators


def _cost(row: list[float], line: int) -> Cost:
    model, count = (row[0], row[3]) if len(row) > 3 else (0, 0)
    needed = count * (2 if model == _PIECEWISE else 1)
    if model not in (_PIECEWISE, _POLYNOMIAL) or count % 1 or not 0 <= needed <= len(row) - 4:
        raise unreadable(
            "A cost row needs model 1 or 2, and as many points or coefficients as it counts.", line
        )
    numbers = [_finite(number, "A cost", line) for number in row[4 : 4 + int(needed)]]
    if model == _POLYNOMIAL:
        *higher, quadratic, linear, constant = [0.0, 0.0, 0.0, *numbers]
        if any(higher):
            detail = "This cost is cubic or higher. Make it quadratic or piecewise linear."
            raise unreadable(detail, line, "unsupported_cost")
        return Cost(quadratic=quadratic, linear=linear, constant=constant)
    points = list(dict.fromkeys(zip(numbers[::2], numbers[1::2], strict=True)))
    if len(points) < 2:
        return Cost(constant=points[0][1] if points else 0.0)
    return Cost(points=[CostPoint(mw=mw, cost=cost) for mw, cost in points])


def _finite(value: float, what: str, line: int) -> float:
    if not abs(value) <= LARGEST_NUMBER:
        raise unreadable(f"{what} is not a finite number.", line)
    return value
