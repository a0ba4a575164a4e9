"""A dispatch: the simulator's price search, with totals from the real parties."""

import numpy as np

from privcon.core.dispatch.fleet import Schedule
from privcon.core.dispatch.questions import Totals
from privcon.core.dispatch.search import Market, PriceSearch
from privcon.core.rounds import Script
from privcon.errors import RequestError, quoted
from privcon.inputs.context import Context
from privcon.inputs.fleet import read_fleet
from privcon.inputs.validation import validate
from privcon.party.documents.plan import Plan
from privcon.party.errors import LocalError, NoSolutionError, reading
from privcon.party.protocol.rounds import Sums
from privcon.party.tasks.work import DispatchResult, Range
from privcon_schemas import Cost
from privcon_schemas.common import Id, Input, Number

_OWN_ROUNDING_MW = 1e-10
"""Even an exact total is a sum of outputs that each party has rounded."""


class _Unit(Input):
    id: Id
    cost: Cost
    min_mw: Number | None = None
    max_mw: Number | None = None


class _Holdings(Input):
    generators: list[_Unit] | None = None
    load_mw: Number | None = None


class Dispatch:
    """One party's part in a dispatch."""

    length = 0  # how many units a party has is its own affair

    def __init__(self, plan: Plan, me: int, data: object, allowed: Range) -> None:
        if not isinstance(data, dict):
            detail = "The input of a dispatch is an object with `generators`, `load_mw` or both."
            raise LocalError("invalid_input", detail)
        context = Context()
        with reading("The input"):
            holdings = validate(_Holdings, data, context)
            units = holdings.generators or []
            fleet = read_fleet(units, None, context)
        if plan.names[me] in (plan.no_units or ()) and fleet.adjustable.any():
            raise LocalError(
                "invalid_input",
                f"The plan says that {quoted(plan.names[me])} has no adjustable generator, but the "
                "input has one. Make a plan without `--no-units` for it.",
            )
        self.warnings = [warning.detail for warning in context.warnings]
        if plan.names[me] not in (plan.no_units or ()) and not fleet.adjustable.any():
            self.warnings.append(
                "This party has no adjustable generator, so it covers no one's cost, and others "
                f"may be exposed who are not listed. A plan with `--no-units {plan.names[me]}` "
                "lists them."
            )
        self._ids, self._allowed = [unit.id for unit in units], allowed
        market = Market(agents=len(plan.parties), demand=plan.demand_mw or 0.0)
        self._search = PriceSearch(fleet, np.array([holdings.load_mw or 0.0]), market)
        allowed.require([holdings.load_mw or 0.0], "The load")
        self._end: Schedule | NoSolutionError

    def run(self, sums: Sums) -> Script[bytes]:
        asking = self._search.run()
        try:
            question = next(asking)
            while True:
                values = question.values[0].tolist()
                self._allowed.require(values, "At each trial price, this party's net output")
                totals, errors = yield from sums.total(values)
                answer = Totals(np.array(totals), np.array(errors) + _OWN_ROUNDING_MW)
                question = asking.send(answer)
        except StopIteration as end:
            self._end, verdict = end.value, float(end.value.price).hex()
        except RequestError as error:  # it follows from the totals, so every party raises it here
            self._end, verdict = NoSolutionError(error.code, error.detail), error.code
        prices = np.array([trial.price for trial in self._search.trials], dtype=">f8")
        return verdict.encode() + prices.tobytes()

    def result(self, rounds: int) -> DispatchResult | NoSolutionError:
        if isinstance(self._end, NoSolutionError):
            return self._end
        outputs = dict(zip(self._ids, (self._end.outputs + 0.0).tolist(), strict=True))
        return DispatchResult(float(self._end.price), outputs, rounds)
