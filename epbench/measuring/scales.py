"""Variables whose numbers dwarf those of the others, as where a road is closed or a firm is barred.

The residual needs a step. One that suits such a variable is so short that all others seem to be at rest. So:

- A variable that C holds in place, however large its cost, is left out when the step is chosen (`held_at`).
- If some entries of the slope change far faster than the others, the others get a second step (`soft_entries`).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epbench.model.arrays import Vector, norm

Mask = NDArray[np.bool_]

HIDING = 1e3  # a number that is this many times larger than others can hide them
_STIFF = 1e5  # the ratio of two rates of change from which one step cannot serve both
_ROUNDING = 1e-9  # a smaller relative change of an entry may be rounding
_MOST_MAGNITUDES = 4
_UNMOVED = 1e-4  # of a push. It allows for a conic solver's error


def magnitudes(slope: Vector, gap: float = HIDING) -> list[Mask]:
    """The entries in groups, from the largest down. Each group can hide the next. Zeros go with the last."""
    sizes = abs(slope)
    descending = np.sort(sizes[sizes > 0])[::-1]
    ends = descending[:-1][descending[:-1] > gap * descending[1:]]
    groups = []
    ceiling = np.inf
    for floor in [*ends[: _MOST_MAGNITUDES - 1], 0.0]:
        groups.append((floor <= sizes) & (sizes < ceiling))
        ceiling = floor
    return groups


def held_at(x: Vector, slope: Vector, project: Callable[[Vector], Vector], reach: float) -> Mask:
    """The variables that stay where they are when their group is pushed downhill.

    The push is uneven, so that variables which only balance each other, as on a simplex, do move.
    """
    push = reach * np.sign(slope) * (2 + np.cos(np.arange(x.size)))
    held = np.zeros(x.size, dtype=bool)
    for group in magnitudes(slope):
        pushed = group & (slope != 0)
        unmoved = abs(project(x - push * pushed) - x) <= _UNMOVED * reach
        held |= pushed & unmoved
        if not unmoved[pushed].all():
            break
    return held


class Soft(NamedTuple):
    entries: Mask
    step: float


def soft_entries(move: Vector, slope: Vector, moved_slope: Vector) -> Soft | None:
    """The entries of the slope that change far more slowly than the others over this move, if there are any."""
    change = moved_slope - slope
    change[abs(change) <= _ROUNDING * abs(slope)] = 0
    groups = magnitudes(change, _STIFF)
    if len(groups) == 1:
        return None
    soft = ~groups[0]
    # If only rounding moved these variables, their slopes show no rate.
    if norm(move[soft]) <= _UNMOVED * norm(move):
        return None
    return Soft(soft, norm(move) / norm(change[soft]))
