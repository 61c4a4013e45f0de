"""That the gradient of a `SmoothBifunction` is that of its value."""

import math
from typing import NamedTuple

import numpy as np

from epbench.errors import InputError
from epbench.measuring.audit.samples import PointsOfC, shown, trial
from epbench.model.arrays import Vector, norm
from epbench.model.general import SmoothBifunction

_LENGTHS = (7e-3, 9e-4, 1e-4)  # of three difference quotients, as shares of the way to another point of C
_ACCURACY = 1e-4  # of a gradient that still passes, such as one from differences
_GRID_STEPS = 4
_SAME = 0.1  # the relative gap within which mismatches count as the same


class Slopes(NamedTuple):
    """Of f(x, ·) along a short segment, for a unit of length."""

    of_values: float
    of_gradient: float  # the mean of those at the two ends
    tolerance: float

    @property
    def mismatch(self) -> float:
        return self.of_values - self.of_gradient


def require_gradient(f: SmoothBifunction, samples: PointsOfC) -> None:
    for number, (x, other) in enumerate(samples.pairs):
        y = (x + other) / 2
        slopes = []
        with trial():
            direction = other - y
            if number % 2:
                direction = direction * _evening(f.subgradient(x, x, y))
            slopes = [_slopes(f, x, y, y + length * direction) for length in _LENGTHS]
        if slopes and _disagree(slopes):
            raise InputError(
                f"The value and the gradient of the bifunction disagree. At x = {shown(x)} and y = {shown(y)}, along "
                f"one direction, the values have the slope {slopes[-1].of_values:.4g} and the gradient gives "
                f"{slopes[-1].of_gradient:.4g}. The gradient must be that of f(x, ·) at y: check its factors and signs."
            )


def _evening(gradient: Vector) -> Vector:
    """Weights that keep the largest entries of the gradient from hiding a mistake in the others."""
    median = np.sort(abs(gradient))[(gradient.size - 1) // 2]
    return median / np.maximum(abs(gradient), median) if median else np.ones(gradient.size)


def _slopes(f: SmoothBifunction, x: Vector, y: Vector, z: Vector) -> Slopes:
    length = norm(z - y)
    direction = (z - y) / length
    gradients = [f.subgradient(x, x, point) for point in (y, z)]
    first, second = (float(gradient @ direction) for gradient in gradients)
    # The slope of a convex function's values lies between those at the two ends.
    tolerance = abs(second - first) / 2 + _ACCURACY * float(abs(gradients[0]) @ abs(direction))
    before, after = f.value(x, x, y), f.value(x, x, z)
    # If f subtracts large numbers, its values lie on a coarse grid.
    tolerance += _GRID_STEPS * min(_grid(before), _grid(after)) / length
    return Slopes((after - before) / length, (first + second) / 2, tolerance)


def _grid(value: float) -> float:
    """The largest power of two of which it is a multiple."""
    numerator, denominator = value.as_integer_ratio()
    return (numerator & -numerator) / denominator if value else math.inf


def _disagree(slopes: list[Slopes]) -> bool:
    """Rounding and curvature change with the length of the segment, and a wrong gradient does not."""
    shortest = slopes[-1]
    if abs(shortest.mismatch) <= shortest.tolerance:
        return False
    return all(abs(each.mismatch - shortest.mismatch) <= _SAME * abs(shortest.mismatch) for each in slopes)
