"""A pandapower network as a dispatch request, and the dispatch written back into the network.

This needs PrivCon's `pandapower` extra. The problem is the one that pandapower builds for
`rundcopp`, so switches, taps, scaling and flexible loads mean what they mean there.
"""

import privcon.pandapower.versions  # noqa: F401
from privcon.pandapower.request import to_request
from privcon.pandapower.results import write_back
from privcon.pandapower.tables import UnsupportedNetworkError

__all__ = ["UnsupportedNetworkError", "to_request", "write_back"]
