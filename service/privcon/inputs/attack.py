"""From the method that a request names to an attack within the limits."""

from privcon.core.attacks.attack import Conclusion, applies, attack
from privcon.core.attacks.evidence import Evidence
from privcon.core.attacks.least_squares import least_squares_size
from privcon.core.privacy.freedom import Freedom
from privcon.errors import RequestError
from privcon.inputs.context import Context
from privcon_schemas import AttackMethod


def run_attack(
    evidence: Evidence, freedom: Freedom, method: str, tolerance: float, context: Context
) -> Conclusion:
    """The attack, if the method applies and the limits allow it."""
    if not applies(method, evidence):
        raise RequestError(
            "method_not_applicable",
            f"`{method}` does not model this run's noise. Use `auto`.",
            at="/method",
        )
    noisy = evidence.algorithm.secret.in_every_message
    limit = "max_estimator_agents" if noisy else "max_dense_agents"
    if method == AttackMethod.LEAST_SQUARES:
        size = least_squares_size(evidence)
        context.limit(limit, size, "unknowns in least squares", "Use `auto`", at="/method")
    return attack(evidence, freedom, method, tolerance, getattr(context.limits, limit))
