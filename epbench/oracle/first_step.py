"""A first step for a method that knows no constants: one over a difference quotient of the slope of f.

The quotient needs a trial point, and so a length. The length of x is only a guess, since the origin is arbitrary. So
the first quotient is taken again, at the point P_C(x − t·g) whose t is a small share of the step just found. That point
does not depend on the origin, on the units of x and f, or on the cost of a coordinate that stays on its bound.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epbench.errors import DomainError
from epbench.model.arrays import Vector, norm

_SHARE = 1e-3  # a trial is this share of the length of x, or of a whole step
_SHORTEST, _LONGEST = 1e-6, 1e-1  # shares of a whole step between which a trial is both accurate and local
_ROUNDING = 1e-9  # a relative change below this may be rounding
_GROWTH = 1e3  # from one trial length to the next, while the slope shows no change
_MOST_LENGTHS = 5
_MOST_REFINEMENTS = 6


@dataclass
class FirstStep:
    x: Vector
    slope: Vector  # of f at x
    project: Callable[[Vector], Vector]
    slope_change: Callable[[Vector], Vector]  # from x to a point

    def find(self, size: float) -> float:
        """`size` is the length of the start, which may be 0."""
        descent = -self.slope
        wave = np.cos(np.arange(self.x.size))
        directions = [direction for direction in (descent, wave, -wave) if norm(direction) > 0]
        farthest = 0.0
        for reach in _trial_lengths(size):
            for direction in directions:
                t = reach / norm(direction)
                y = self.project(self.x + t * direction)
                farthest = max(farthest, norm(y - self.x))
                step = self._quotient(y)
                if step is None:
                    continue
                if direction is not descent:
                    return self._refine(step, _SHARE * step)
                if size > 0 and _is_local(t, step):
                    return step
                return self._refine(step, _next_trial(t, step))
            if farthest < _SHARE * reach:
                break  # C is smaller than the trial, so a longer one would show no more
        # The slope is constant, so no step is too long. This one crosses the part of C that was seen.
        across = min(farthest, max(size, 1.0) / _SHARE) or 1.0
        lower_quartile = float(self._sizes[self._sizes.size // 4])
        return across / (lower_quartile or 1.0)

    def _refine(self, step: float, t: float) -> float:
        for _ in range(_MOST_REFINEMENTS):
            better = self._quotient(self.project(self.x - t * self.slope))
            if better is None:
                break
            step = better
            if _is_local(t, step):
                break
            t = _next_trial(t, step)
        return step

    def _quotient(self, y: Vector) -> float | None:
        """None if rounding hides the move to y, or the change of the slope."""
        moved = norm(y - self.x)
        if moved <= _ROUNDING * norm(self.x) or moved == 0:
            return None
        try:
            change = self.slope_change(y)
        except DomainError:
            # The trial went too far, so a whole step is shorter than it.
            return _SHARE * moved / (norm(self.slope) or 1.0)
        # Entry by entry, so that huge costs do not hide the others.
        noise = _ROUNDING * np.maximum(abs(self.slope), self._sizes[0])
        seen = norm(change[abs(change) > noise])
        # Where the slope is too large to show a change of that size, the move must not count either.
        moved = norm((y - self.x)[noise < seen])
        return moved / seen if moved else None

    @cached_property
    def _sizes(self) -> Vector:
        """Those of the slope's entries that are not 0, in rising order."""
        sizes = np.sort(abs(self.slope[self.slope != 0]))
        return sizes if sizes.size else np.zeros(1)


def _trial_lengths(size: float) -> Iterator[float]:
    """A short start may lie near the origin by chance, so after its own length comes that of a start at 0."""
    if 0 < size < 1:
        yield _SHARE * size
    for power in range(_MOST_LENGTHS):
        yield _SHARE * max(size, 1.0) * _GROWTH**power


def _is_local(t: float, step: float) -> bool:
    return _SHORTEST <= t / step <= _LONGEST


def _next_trial(t: float, step: float) -> float:
    """A far too long trial on a steep f gives a far too short step, so trials shrink by degrees."""
    return max(_SHARE * step, t / _GROWTH)
