"""The power grid of a dispatch: its lines, and where the demand sits."""

import math
from enum import StrEnum
from typing import Annotated

from pydantic import Field, field_validator

from privcon_schemas.common import LARGEST_NUMBER, Finite, Id, Input, Number, Positive
from privcon_schemas.graph import FileOptions

NO_REACTANCE = LARGEST_NUMBER
"""The `susceptance_mw` of a line with no reactance. JSON has no infinity."""


class Line(Input):
    """A line or transformer in the DC model.

    It carries `susceptance_mw * (angle at from_bus - angle at to_bus - shift)`, in radians.
    """

    id: Id
    from_bus: Id
    to_bus: Id
    susceptance_mw: Number
    """MW per radian: base MVA / (per-unit reactance * tap ratio). It may be negative, but not 0.

    1e100 stands for no reactance: the angles at the two ends then differ by the shift alone.
    """
    shift_degrees: Number | None = None
    """A transformer's phase shift. Default: 0."""
    limit_mw: Annotated[Finite, Field(ge=0, le=LARGEST_NUMBER)] | None = None
    """The most that it may carry either way. Default, and 0 as in MATPOWER: no limit."""

    @field_validator("limit_mw", mode="before")
    @classmethod
    def _open_limit(cls, value: object) -> object:
        return None if isinstance(value, float) and value == math.inf else value

    @field_validator("susceptance_mw", mode="before")
    @classmethod
    def _no_reactance(cls, value: object) -> object:
        return NO_REACTANCE if isinstance(value, float) and math.isinf(value) else value


class Grid(Input):
    """The lines that carry the power. They are public, and need not be the links of `graph`."""

    lines: Annotated[list[Line], Field(fail_fast=True)]
    """Those in service. Their ends are the buses. Islands with no generator or load are dropped."""
    load_buses: dict[Id, Id] | None = None
    """The bus of an agent's load in `loads_mw`. Default: the bus that has the agent's id."""
    demand_shares: Annotated[dict[Id, Positive], Field(min_length=1)] | None = None
    """By bus, the proportions in which the public `demand_mw` is drawn. Needed with `demand_mw`."""


class LineLimits(StrEnum):
    """`enforce` keeps every line within its limit; `check` only reports the overloads."""

    ENFORCE = "enforce"
    CHECK = "check"


class DispatchFileOptions(FileOptions):
    """How to read a MATPOWER case."""

    grid: bool | None = None
    """If true, `problem` has the case's `grid`, so that a dispatch keeps to its line limits."""
