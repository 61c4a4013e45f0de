"""Variables that are dwarfed by another, such as one at a bound of 1e12. A norm of the error would not show them."""

import numpy as np

from epbench.measuring.residual import Residual
from epbench.measuring.scales import Entries
from epbench.model.arrays import Vector, norm
from epbench.model.sets import Polyhedron

DWARFED = (
    "Some variables are over 100,000 times smaller than others. So the error is never less than their own residual, "
    "relative to that of the start. Rescale the variables if you can."
)
_GAP = 1e5
_AT_BOUND = 1e-9
# Absolute, since nothing else tells the point (1e12, 1) from the point (1, 0) with its rounding.
_LEAST_MOVE = 1e-3


class DwarfedError:
    """Their residual, relative to that of the start."""

    def __init__(self, residual: Residual, entries: Entries) -> None:
        self._residual = residual
        self._entries = entries
        self.unit = self._absolute(residual.inside)

    def __call__(self, x: Vector) -> float:
        return self._absolute(x) / self.unit

    def _absolute(self, x: Vector) -> float:
        return max(norm(move[self._entries]) for move in self._residual.moves(x))


def dwarfed_error(
    residual: Residual, solutions: list[Vector], bounds: Polyhedron | None, *, starts_solved: bool
) -> DwarfedError | None:
    """None unless some variables are dwarfed all along, and the others end at a bound or hide all the start's error."""
    start = residual.inside
    if solutions and np.abs([start, *solutions]).max() < _GAP * _LEAST_MOVE:
        return None
    points = np.array([start, *(start - move for move in residual.moves(start)), *solutions])
    sizes = abs(points).max(axis=0)
    descending = np.sort(sizes[sizes > 0])[::-1]
    before_gaps = descending[:-1][descending[:-1] > _GAP * descending[1:]]
    if not before_gaps.size:
        return None
    is_huge = sizes >= before_gaps[0]
    if not starts_solved and not _is_at_bounds(points[-1], is_huge, bounds):
        return None
    # The slope of the huge variables may have made the step at the start too short for the others.
    longest = max([residual, *map(residual.near, solutions)], key=lambda each: each.step)
    error = DwarfedError(longest, ~is_huge)
    return error if error.unit > _LEAST_MOVE else None


def _is_at_bounds(x: Vector, entries: Entries, polyhedron: Polyhedron | None) -> bool:
    if polyhedron is None:
        return False
    lb, ub = polyhedron.implied_bounds
    return bool((np.minimum(x - lb, ub - x) <= _AT_BOUND * abs(x))[entries].all())
