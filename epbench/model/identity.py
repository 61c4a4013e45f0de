"""What tells one problem from another of the same name: its data, and not its code.

Machines compile the same code differently, so a function stands for its values at a point.
"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from epbench.model.arrays import Vector


def probe_near(x0: Vector) -> Vector:
    """A point with no symmetry. It lies above x0, since many costs are defined only for positive quantities."""
    return x0 + (abs(x0).max() or 1.0) * (2 + np.cos(np.arange(x0.size))) / 10


def sampled(function: Callable[[Vector], Any], probe: Vector) -> Vector | None:
    """None if the function is not defined there, or is random."""
    try:
        with warnings.catch_warnings(action="ignore"):
            first, second = (np.array(function(probe.copy()), dtype=float, ndmin=1) for _ in range(2))
    except Exception:
        return None
    return first if np.array_equal(first, second) else None
