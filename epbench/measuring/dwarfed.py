"""Variables that are dwarfed by another, such as one at a bound of 1e12. A norm of the error would not show them."""

import numpy as np

from epbench.measuring.residual import Residual
from epbench.measuring.scales import Mask, magnitudes
from epbench.model.arrays import Vector, norm

DWARFED = (
    "Some variables are over 100,000 times smaller than others. So the error is never less than their own residual, "
    "relative to that of the start. Rescale the variables if you can."
)
_GAP = 1e5
# Absolute, since nothing else tells the point (1e12, 1) from the point (1, 0) with its rounding.
_LEAST_MOVE = 1e-3


class DwarfedError:
    """Their residual, relative to that of the start."""

    def __init__(self, residual: Residual, entries: Mask) -> None:
        self._residual = residual
        self._entries = entries
        self.unit = self._absolute(residual.inside)

    def __call__(self, x: Vector) -> float:
        return self._absolute(x) / self.unit

    def _absolute(self, x: Vector) -> float:
        return max(norm(move[self._entries]) for move in self._residual.moves(x))


def dwarfed_error(residual: Residual, solutions: list[Vector]) -> DwarfedError | None:
    """None unless some variables are dwarfed at the start, one step later, and at the solution."""
    start = residual.inside
    points = [start, *(start - move for move in residual.moves(start)), *solutions]
    groups = magnitudes(np.abs(points).max(axis=0), _GAP)
    if len(groups) == 1:
        return None
    # The slope of the large variables may have made the step at the start too short for the others.
    longest = max([residual, *map(residual.near, solutions)], key=lambda each: each.step)
    error = DwarfedError(longest, ~groups[0])
    return error if error.unit > _LEAST_MOVE else None
