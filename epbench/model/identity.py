"""What tells one problem from another of the same name: its data, and not its code.

Machines compile the same code differently, so a function stands for its values at a few points. They also round
differently, so each number counts only to six digits.
"""

import hashlib
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from epbench.model.arrays import Vector, is_sparse

_MULTIPLES = (1, 0.5, 0.1, 2, 4, 10, 1e3, -1, -4, -1e3)  # of the probe, at which a function is sampled
_BITS = 20  # six digits
_ROUNDING = 1e-11  # of an entry, relative to the largest of its array
_LARGEST_SCALE = 1e3  # for that rounding, so that a huge cost or bound does not hide the other entries
_DIGEST_LENGTH = 16  # hexadecimal digits


def probe_near(x0: Vector) -> Vector:
    """A point with no symmetry. It lies above x0, since many costs are defined only for positive quantities."""
    return x0 + (abs(x0).max() or 1.0) * (2 + np.cos(np.arange(x0.size))) / 10


def sampled(function: Callable[[Vector], Any], probe: Vector) -> list[Vector | None]:
    """Its values near and far. None stands where it is not defined, and a random function gives nothing."""
    values = []
    is_repeatable = False
    for multiple in _MULTIPLES:
        value = _value(function, multiple * probe)
        if value is not None and not is_repeatable:
            again = _value(function, multiple * probe)
            if again is None or not np.array_equal(value, again, equal_nan=True):
                return []
            is_repeatable = True
        values.append(value)
    return values


def _value(function: Callable[[Vector], Any], x: Vector) -> Vector | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return np.array(function(x), dtype=float, ndmin=1)
    except Exception:
        return None


def identity_of(data: Any) -> str:
    """A digest of nested lists of words, numbers and arrays."""
    digest = hashlib.sha256()
    for piece in _pieces(data):
        digest.update(piece)
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _pieces(item: Any) -> Iterator[bytes]:
    if item is None or isinstance(item, str):
        yield repr(item).encode()
    elif isinstance(item, list | tuple):
        yield f"list of {len(item)}".encode()
        for member in item:
            yield from _pieces(member)
    elif is_sparse(item):
        matrix = item.tocsr()
        yield f"sparse {tuple(map(int, matrix.shape))}".encode()
        yield np.concatenate([matrix.indices, matrix.indptr]).astype("<i8").tobytes()
        yield from _pieces(matrix.data)
    else:
        array = np.array(item, dtype=float, ndmin=1)
        yield f"array {array.shape}".encode()
        yield _rounded(array).astype("<f8").tobytes()


def _rounded(array: Vector) -> Vector:
    """Entry by entry. What is only rounding beside the others becomes 0."""
    largest = abs(array).max(initial=0, where=np.isfinite(array))
    _, grid = np.frexp(_ROUNDING * min(largest, _LARGEST_SCALE))
    _, exponents = np.frexp(array)
    last_bit = np.maximum(exponents - _BITS, grid)
    rounded = np.ldexp(np.round(np.ldexp(array, -last_bit)), last_bit)
    return np.where(np.isnan(rounded), np.nan, rounded + 0.0)  # one kind of NaN, and no −0
