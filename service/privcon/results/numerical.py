"""Telling trouble in floating point from a bug."""

from numpy.linalg import LinAlgError
from pydantic import ValidationError


def is_numerical(error: Exception) -> bool:
    """Whether a solver failed, a number overflowed, or a result holds one that is not finite."""
    if isinstance(error, ValidationError):
        return error.errors()[0]["type"] == "finite_number"
    return isinstance(error, LinAlgError | OverflowError)
