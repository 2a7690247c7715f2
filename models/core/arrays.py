"""The array types that the models pass around.

An epoch's arrays are so short that numpy's cost is all in the call, and highest for the first call of each kind, whose
code is not in the processor's cache. Hence, on the path of each epoch, `a.dot(b)` for `a @ b`, `take` for indexing
rows, `count_nonzero` for `any`, tables for arithmetic on signal numbers, and plain floats for a handful of values.
"""

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

_ONES = np.ones(3)
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


@lru_cache(maxsize=256)
def ones(count: int) -> Floats:
    """Shared, so never to be written to."""
    values = np.ones(count)
    values.flags.writeable = False
    return values


def cubic_terms(x: Floats) -> Floats:
    """Rows of 1, x, x² and x³, so that one matrix product evaluates several polynomials."""
    squared = x * x
    return np.array((ones(len(x)), x, squared, squared * x))


def dot_products(first: Floats, second: Floats) -> Floats:
    """Of 3-vectors, row by row."""
    products: Floats = (first * second).dot(_ONES)
    return products


def cross_products(first: Floats, second: Floats) -> Floats:
    """Of 3-vectors, row by row, at a fraction of the cost of numpy's `cross`."""
    return first[:, _NEXT] * second[:, _LAST] - first[:, _LAST] * second[:, _NEXT]


def norms(vectors: Floats) -> Floats:
    """The Euclidean length of each row's 3-vector."""
    lengths: Floats = np.sqrt((vectors * vectors).dot(_ONES))
    return lengths


def upper_median(values: Floats) -> float:
    """At a tenth of the cost of numpy's median. Zero if there are no values."""
    ordered = values.copy()
    ordered.sort()
    return float(ordered[len(ordered) // 2]) if len(ordered) else 0.0
