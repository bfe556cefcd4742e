"""Eight numbers at a time.

In a compiled kernel each function here is a vector instruction or a few, and so are `+ - * /`,
the comparisons and `&` on their results. In Python they are NumPy calls that round alike.
An array that is read this way has a last axis of `padded` length.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpp_env._base import Bools, Floats

LANES = 8
Lanes = NDArray[Any]
_NUMBERS = np.arange(LANES)


def padded(length: int) -> int:
    """A length, rounded up to whole vectors."""
    return -(-length // LANES) * LANES


def aligned(*shape: int) -> Floats:
    """An unfilled array that begins on a cache line."""
    size = math.prod(shape)
    if size < 4096:
        return np.empty(shape)
    block = np.empty(size + LANES)
    skip = -block.ctypes.data // 8 % LANES
    return block[skip : skip + size].reshape(shape)


def load(array: Floats, at: int) -> Lanes:
    return array[at : at + LANES].copy()


def store(array: Floats, at: int, lanes: Lanes) -> None:
    array[at : at + LANES] = lanes


def spread(number: float) -> Lanes:
    return np.full(LANES, number, float)


def lane_numbers(first: int) -> Lanes:
    return _NUMBERS + float(first)


def bits(number: int) -> Bools:
    """The lowest eight bits of a number."""
    return (int(number) & 255) >> _NUMBERS & 1 == 1


def where(condition: Bools, yes: Lanes | float, no: Lanes | float) -> Lanes:
    return np.where(condition, yes, no)


def larger(one: Lanes, other: Lanes | float) -> Lanes:
    return np.where(one > other, one, other)


def total(lanes: Lanes) -> float:
    a, b, c, d = lanes[:4] + lanes[4:]
    return float((a + c) + (b + d))


def greatest(lanes: Lanes) -> float:
    return float(lanes.max())


def least(lanes: Lanes) -> float:
    return float(lanes.min())
