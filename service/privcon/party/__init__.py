"""One real party: an average or a dispatch with others, over TLS, with no trusted server.

The names here are a public interface. The modules of this package are internal.
"""

from privcon.party.disclosure import Exposure, exposure
from privcon.party.documents.keys import Card, keygen
from privcon.party.documents.plan import Plan
from privcon.party.documents.planning import make_plan
from privcon.party.errors import LocalError, NoSolutionError, PartyError, PeerError
from privcon.party.joining import join, join_async
from privcon.party.results import (
    AverageResult,
    DispatchResult,
    GridResult,
    Period,
    PeriodsResult,
    RunWarning,
)

__all__ = [
    "AverageResult",
    "Card",
    "DispatchResult",
    "Exposure",
    "GridResult",
    "LocalError",
    "NoSolutionError",
    "PartyError",
    "PeerError",
    "Period",
    "PeriodsResult",
    "Plan",
    "RunWarning",
    "exposure",
    "join",
    "join_async",
    "keygen",
    "make_plan",
]
