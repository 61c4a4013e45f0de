"""Quadratic programs with a huge cost, as that of a closed road or a barred firm.

A solver's accuracy is relative to the largest number that it sees, so such a cost would leave the other variables no
digits. But a cost that holds a variable on its bound can be lowered: if the variable stays there, only the bound's
multiplier has changed, and the answer is exactly the same.
"""

import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from epbench.errors import InexactWarning
from epbench.model.arrays import Vector
from epbench.model.sets import Polyhedron

# Multiples of the size of the points.
HUGE = 1e3  # a cost that pushes a variable this far beyond its bound is lowered. The compiled solver has it too
_FIRST_PUSH = 30
_GROWTH = 1e3  # of the push, after a try in which a variable left its bound
_TOLERATED_ERROR = 1e-4  # relative to the answer. Above it the user is warned
_LOST_DIGITS = (
    "A subproblem had a cost of more than {:.0e} times the size of its answer, which may be inexact. "
    "If that cost bars a variable, bar it with a bound, and otherwise make it smaller."
)


class _Try(NamedTuple):
    v: Vector
    is_lowered: Any  # a mask
    bounds: Vector  # at which the lowered entries must end
    tolerance: float


class HugeCosts:
    """For min ½ yᵀ H y − ⟨v, y⟩ over a set within the bounds lb and ub.

    limits: the other right-hand sides of the set's constraints.
    accuracy: that of the solver, relative to v.
    """

    def __init__(self, lb: Vector, ub: Vector, limits: Vector, accuracy: float) -> None:
        self._lb, self._ub = lb, ub
        self._accuracy = accuracy
        sizes = abs(np.concatenate([lb, ub, limits]))
        # A cone has no size of its own, so there an answer near 0 is as good as any.
        self._set_size = float(sizes[sizes > 0].min(initial=np.inf))
        self._worst_ratio = _TOLERATED_ERROR / accuracy

    @classmethod
    def on(cls, polyhedron: Polyhedron, accuracy: float) -> "HugeCosts":
        return cls(*polyhedron.implied_bounds, polyhedron.rows.upper, accuracy)

    def are_in(self, v: Vector) -> bool:
        inside = np.minimum(np.maximum(v, self._lb), self._ub)
        return bool(abs(v - inside).max() > HUGE * abs(inside).max())

    def solve(self, solver: Callable[[Vector], Vector], v: Vector, weight: float = 1.0) -> Vector:
        """`weight` is the size of the entries of H."""
        if self.are_in(v / weight):
            for lowered, is_lowered, bounds, tolerance in self._lower_costs(v, weight):
                y = solver(lowered)
                if abs(y - bounds)[is_lowered].max() <= max(tolerance, self._accuracy * abs(y).max()):
                    self._warn_of_lost_digits(lowered, weight, y)
                    # Exactly, since a huge cost times rounding would be huge too.
                    return np.where(is_lowered, bounds, y)
        y = solver(v)
        self._warn_of_lost_digits(v, weight, y)
        return y

    def _lower_costs(self, v: Vector, weight: float) -> Iterator[_Try]:
        """The lowest costs first."""
        inside = np.clip(v / weight, self._lb, self._ub)
        excess = v / weight - inside
        distances = abs(excess)
        if not np.isfinite(distances).all():
            return
        size = abs(inside).max() or min(distances[distances > 0].min(), self._set_size)
        push = _FIRST_PUSH * size
        # It must not grow with the push, or a variable that is forced off its bound would pass for one on it.
        tolerance = self._accuracy * HUGE * size
        while _FIRST_PUSH * push < distances.max():
            is_lowered = distances > push
            lowered = np.where(is_lowered, weight * (inside + np.sign(excess) * push), v)
            yield _Try(lowered, is_lowered, inside, tolerance)
            push *= _GROWTH

    def _warn_of_lost_digits(self, v: Vector, weight: float, y: Vector) -> None:
        largest = abs(v).max() / weight
        if largest > self._worst_ratio * self._set_size and largest > self._worst_ratio * abs(y).max():
            warnings.warn(_LOST_DIGITS.format(self._worst_ratio), InexactWarning, stacklevel=1)
