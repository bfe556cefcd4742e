"""Checks on the numbers that users and their strategies hand over."""

from numbers import Integral
from typing import Any

import numpy as np

from .arrays import Floats
from .errors import InputError

# Wide enough for a softmax in single precision, and for a linear program's rounding.
_SUM_TOLERANCE = 1e-5
_SIGN_TOLERANCE = 1e-9


def whole_number(value: Any, name: str) -> int:
    """`value`, which must be an integer of at least 1."""
    if isinstance(value, bool) or not isinstance(value, Integral) or value < 1:
        raise InputError(f"{name} must be a whole number of at least 1, not {value!r}")
    return int(value)


def distributions(values: Any, shape: tuple[int, ...], source: str) -> Floats:
    """`values` as probabilities of this shape that sum to 1 along the last axis."""
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{source} gave {values!r:.60}, not a list of numbers") from None
    if array.shape != shape:
        wanted = " × ".join(map(str, shape))
        given = " × ".join(map(str, array.shape)) or f"{values!r:.60}"
        raise InputError(f"{source} must give a list of {wanted} probabilities, not {given}")
    if not array.size:
        return array
    least = array.min()
    if np.isnan(least):
        raise InputError(f"{source} gave a probability that is NaN")
    if least < -_SIGN_TOLERANCE:
        raise InputError(f"{source} gave a negative probability, {least:g}")
    if least < 0:
        array = np.maximum(array, 0)
    totals = array @ np.ones(shape[-1])
    errors = np.abs(totals - 1)
    if errors.max() > _SUM_TOLERANCE:
        total = np.ravel(totals)[errors.argmax()]
        raise InputError(f"{source} gave probabilities that sum to {total:g}, not 1")
    return array / totals[..., None]
