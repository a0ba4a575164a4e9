"""What parties compute: a file for each task, and this table."""

from pkgutil import resolve_name

from privcon.party.tasks.work import Seat, Work

_TASKS = {
    "average": "average:Average",
    "dispatch": "dispatch:OpenDispatch",
    "sealed": "sealed:SealedDispatch",
    "grid": "grid:GridDispatch",
}
"""By name, so that NumPy, SciPy and the wire models load only for the plans that need them."""


def make_work(seat: Seat, data: object) -> Work:
    plan = seat.plan
    kind = "grid" if plan.grid else "sealed" if plan.algorithm == "sealed" else plan.task
    work: type[Work] = resolve_name(f"{__name__}.{_TASKS[kind]}")
    return work(seat, data)
