"""Whether a transcript fits what was said about it.

A wrong step size, algorithm or graph, or missing first steps, gives confident wrong values.
"""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from privcon.core.arrays import Floats
from privcon.core.attacks.evidence import Evidence, Finding
from privcon.core.attacks.least_squares import explains, least_squares_size

_MARGIN = 10
_MOST_UNKNOWNS = 1_000
_DECOY_STEP = 0.9


class Consistency(Enum):
    FITS = auto()
    UNCHECKED = auto()
    """Nothing contradicts the public facts, but nothing could have."""
    PERTURBED = auto()
    """It shows an undeclared perturbation, which is taken to be admissible."""
    MISFIT = auto()
    """It contradicts the public facts, so no estimate can be trusted."""


def judge(
    evidence: Evidence,
    findings: list[Finding],
    allowed: Floats,
    *,
    steady: bool,
    repeated: bool,
    trusting: bool,
) -> Consistency:
    """Try the local `findings` on the known references, then the whole model on all messages.

    `repeated` says that some agent gave several undisturbed readings, and `steady` that no
    readings disagree. A `trusting` caller accepts any admissible perturbation.
    """
    confirmed = False
    for finding in findings:
        miss = np.abs(finding.values - evidence.known_references)  # NaN where unknown
        if np.any(miss > _MARGIN * (finding.errors + allowed)):
            return Consistency.MISFIT
        confirmed |= bool(np.any((finding.errors <= allowed) & ~np.isnan(miss)))
    if not steady:
        perturbable = "perturbations" in evidence.algorithm.settings
        vouched_for = confirmed or trusting
        return Consistency.PERTURBED if perturbable and vouched_for else Consistency.MISFIT
    if not evidence.recorded_elsewhere:
        return Consistency.FITS

    if trusting or evidence.noise or least_squares_size(evidence) > _MOST_UNKNOWNS:
        return Consistency.FITS if confirmed or repeated else Consistency.UNCHECKED
    slack = allowed + _MARGIN * np.sqrt(len(evidence.messages)) * evidence.rounding
    if not explains(evidence, slack):
        return Consistency.MISFIT
    # Few messages, or many hidden agents, fit anything. The test counts only if it can fail.
    decoy = replace(evidence, step_size=_DECOY_STEP * evidence.step_size)
    return Consistency.UNCHECKED if explains(decoy, slack) else Consistency.FITS
