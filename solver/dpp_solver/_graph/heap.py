"""A binary min-heap in an array of records. Slot 0 holds the number of items."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._kernels import kernel

Records = NDArray[Any]
Record = Any
"""One of them, whose fields can be read and written by name."""
SLOT = np.dtype([("key", "f8"), ("item", "i8")])


@kernel
def push(heap: Records, key: float, item: int) -> None:
    heap[0]["item"] += 1
    place = heap[0]["item"]
    while place > 1 and heap[place >> 1]["key"] > key:
        heap[place]["key"], heap[place]["item"] = heap[place >> 1]["key"], heap[place >> 1]["item"]
        place >>= 1
    heap[place]["key"], heap[place]["item"] = key, item


@kernel
def pop(heap: Records) -> int:
    size, top = heap[0]["item"], heap[1]["item"]
    key, item = heap[size]["key"], heap[size]["item"]
    heap[0]["item"] = size - 1
    place, below = 1, 2
    while below < size:
        if below + 1 < size and heap[below + 1]["key"] < heap[below]["key"]:
            below += 1
        if heap[below]["key"] >= key:
            break
        heap[place]["key"], heap[place]["item"] = heap[below]["key"], heap[below]["item"]
        place, below = below, 2 * below
    heap[place]["key"], heap[place]["item"] = key, item
    return top
