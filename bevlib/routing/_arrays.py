"""What the compiled kernels share: their decorators, their inputs, a heap and growing buffers.

numba's cache notices an edit only to the file that defines a kernel. After editing a kernel that another
file calls, delete the ``*.nbi`` files under ``__pycache__``.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba import njit

from bevlib.case import Bools, Floats, Ints, Network

Function = TypeVar("Function", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return njit(cache=True, **_OPTIONS)(function)


def allocating(function: Function) -> Function:
    """Compile a function that only kernels call, and that makes arrays."""
    return njit(no_cpython_wrapper=True, _nrt=True, **_OPTIONS)(function)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call. It makes no arrays, so it need not count references."""
    return njit(no_cpython_wrapper=True, _nrt=False, **_OPTIONS)(function)


class Graph(NamedTuple):
    """The links out of node ``n`` are ``link[first[n]:first[n + 1]]``.

    Indices are unsigned, which spares the kernels a test for negative positions at every look-up.
    """

    first: Ints
    link: Ints
    tail: Ints
    head: Ints
    through: Bools

    @classmethod
    def of(cls, network: Network, backward: bool = False) -> Graph:
        tail, head = (network.head, network.tail) if backward else (network.tail, network.head)
        link = np.argsort(tail, kind="stable")
        first = np.searchsorted(tail[link], np.arange(len(network.nodes) + 1))
        indices = (column.astype(np.uint32) for column in (first, link, tail, head))
        return cls(*indices, np.array(network.through, dtype=bool))  # type: ignore[call-arg]


class Battery(NamedTuple):
    """One class's range. Charges count from the reserve up, and `setup` is infinite without a station."""

    energy: Floats
    setup: Floats
    rate: Floats
    start: float
    full: float


class Found(NamedTuple):
    """For each trip, its cheapest cost and where its path lies in a buffer of links. Size 0 is no path."""

    cost: Floats
    offset: Ints
    size: Ints
    charging_time: Floats


@inner
def push(keys: Floats, items: Ints, size: int, key: float, item: int) -> int:
    """Add to a binary heap with room to spare, and return its new size."""
    slot = np.uint32(size)
    while slot > 0:
        parent = np.uint32((slot - 1) >> 1)
        if keys[parent] <= key:
            break
        keys[slot], items[slot] = keys[parent], items[parent]
        slot = parent
    keys[slot], items[slot] = key, item
    return size + 1


@inner
def pop(keys: Floats, items: Ints, size: int) -> int:
    """Remove the heap's first entry, which has the least key, and return its new size."""
    size -= 1
    key, item = keys[size], items[size]
    slot, child = np.uint32(0), np.uint32(1)
    while child < size:
        child = np.uint32(child + (keys[np.uint32(child + 1)] < keys[child]))
        if keys[child] >= key:
            break
        keys[slot], items[slot] = keys[child], items[child]
        slot, child = child, np.uint32(2 * child + 1)
    keys[slot], items[slot] = key, item
    return size


@allocating
def grown(array: Any, needed: int) -> Any:
    """A copy of a flat array, with room for twice the entries needed."""
    larger = np.empty(2 * needed, array.dtype)
    for index in range(len(array)):
        larger[index] = array[index]
    return larger
