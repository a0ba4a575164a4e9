"""One real party: an average or a dispatch with others, over TLS, with no trusted server.

The names here are a public interface. The modules of this package are internal.
"""

from privcon.party.disclosure import Exposure, exposure
from privcon.party.documents.keys import Card, keygen
from privcon.party.documents.plan import Plan, make_plan
from privcon.party.errors import LocalError, NoSolutionError, PartyError, PeerError
from privcon.party.joining import join
from privcon.party.tasks.work import AverageResult, DispatchResult

__all__ = [
    "AverageResult",
    "Card",
    "DispatchResult",
    "Exposure",
    "LocalError",
    "NoSolutionError",
    "PartyError",
    "PeerError",
    "Plan",
    "exposure",
    "join",
    "keygen",
    "make_plan",
]
