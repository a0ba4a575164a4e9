"""Plain consensus: x+ = x - h L x from x = r."""

from privcon.core.algorithms.base import Algorithm, Secret
from privcon.core.links import Links


class Laplacian(Algorithm):
    name = "laplacian"
    secret = Secret.NONE

    def advance(self, links: Links) -> None:
        self.states = links.mix(self.states)
