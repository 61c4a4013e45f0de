"""Variables whose numbers dwarf those of the others, as where a road is closed or a firm is barred.

The residual needs a step. One that suits a huge cost is so short that all other variables seem to be at rest. So each
entry of the slope gets the step that suits it alone: one over the larger of its rate of change and its size, both for a
move as long as the point. Entries with similar steps form a level. A solution is at rest at every step, so each level
can be tested at its own.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epbench.errors import DomainError
from epbench.model.arrays import Vector

Entries = NDArray[np.bool_]

HIDING = 1e4  # a step that is this many times too short can hide an error
_WIDTH = 1e2  # the largest ratio of two steps within a level
_MOST_LEVELS = 6  # each costs a subproblem
REACH = 1e-3  # of a difference quotient, relative to the point
VISIBLE_MOVE = 1e-3  # of the reach. A direction that C blocks more than this shows nothing
_VISIBLE_CHANGE = 1e-9  # of an entry. A smaller one may be rounding
# Nothing but its size tells the slope (1e-17, 1), whose first entry is rounding, from the slope (1, 1e17).
_ROUNDING = 1e-12
_LARGEST_ROUNDING = 1e-9


class Level(NamedTuple):
    entries: Entries  # those for which the step is not too long
    step: float


def levels(
    x: Vector, size: float, slope_at: Callable[[Vector], Vector], project: Callable[[Vector], Vector]
) -> list[Level]:
    """From the longest step down. `size` is that of the largest entry of a point."""
    slope = slope_at(x)
    rates = abs(slope) / size
    for direction in _directions(x.size):
        y = project(x + REACH * size * direction)
        moved = abs(y - x).max()
        if moved > VISIBLE_MOVE * REACH * size:
            with suppress(DomainError):
                change = abs(slope_at(y) - slope)
                rates = np.maximum(rates, np.where(change > _VISIBLE_CHANGE * abs(slope), change, 0) / moved)

    rounding = min(_ROUNDING * rates.max(), _LARGEST_ROUNDING / size)
    remaining = rates[rates > rounding]
    found: list[Level] = []
    while remaining.size and len(found) < _MOST_LEVELS:
        fastest = remaining[remaining <= _WIDTH * remaining.min()].max()
        found.append(Level(rates <= fastest, float(1 / fastest)))
        remaining = remaining[remaining > fastest]
    return found


def _directions(n: int) -> Iterator[Vector]:
    """Two with no symmetry. Each entry is far from 0, and has both signs, since a bound may block one."""
    wave = np.cos(np.arange(n))
    signs = np.where(wave < 0, -1.0, 1.0)
    yield signs * (1 + abs(wave)) / 2
    yield -signs * (1 + abs(np.sin(np.arange(n) * 2.4))) / 2
