"""Which rule decides a verdict."""

from privcon.core.algorithms.base import Algorithm, Secret
from privcon.core.graphs.network import Network
from privcon.core.privacy.freedom import Freedom, OneShotFreedom
from privcon.core.privacy.masks import MaskFreedom
from privcon.core.privacy.public_starts import PublicStartFreedom
from privcon.core.privacy.secret_starts import SecretStartFreedom, ties
from privcon.core.privacy.view import View


def starts_are_public(algorithm: type[Algorithm], view: View) -> bool:
    return algorithm.secret is Secret.NONE or view.knows_start


def masks_are_secret(algorithm: type[Algorithm], view: View) -> bool:
    return algorithm.secret is Secret.MASKS and not view.knows_start


def exact_size(network: Network, algorithm: type[Algorithm], view: View) -> int:
    """The side of the dense matrix that `free_references` would eliminate."""
    if starts_are_public(algorithm, view):
        return network.size
    linear = algorithm.secret in (Secret.ONE_SHOT_NOISE, Secret.MASKS)
    if linear or not (view.known & ~view.own).any():
        return 0
    return max(len(indices) for indices in ties(network, view))


def free_references(network: Network, algorithm: type[Algorithm], view: View) -> Freedom:
    """The changes of the references that leave the attacker's messages as they are."""
    if starts_are_public(algorithm, view):
        return PublicStartFreedom(network, view)
    if algorithm.secret is Secret.ONE_SHOT_NOISE:
        return OneShotFreedom(view.known)
    if algorithm.secret is Secret.MASKS:
        return MaskFreedom(network, view)
    return SecretStartFreedom(network, view)
