"""Private average consensus and power dispatch.

`privcon.client` studies networks and simulates dispatches, through a server or in this process.
`privcon.party` computes with real parties, and `privcon.pandapower` converts pandapower networks.
Those three and the models of `privcon_schemas` are public. The other modules are internal.
"""

from importlib.metadata import version

__version__ = version("privcon")
