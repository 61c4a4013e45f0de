"""Halfspaces, and the closed-form projection onto one or two."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from epbench.errors import EmptyIntersection, SolverError
from epbench.model.arrays import Vector, norm

# Lengths below this share of the size of the points are rounding.
ROUNDING = 1e-13
# Bounds on the squared sine of the angle between two normals.
_NEARLY_PARALLEL = 1e-4  # one pass of Gram–Schmidt leaves such normals visibly short of orthogonal
_PARALLEL = 1e-28  # the angle is rounding

CutRows = tuple[Vector, Vector]  # the cuts A z ≤ b, as (A, b). A plain tuple, since one is made in every solve.


class Halfspace(NamedTuple):
    """{z : ⟨normal, z − point⟩ ≤ offset}. Writing it relative to a nearby point avoids cancellation."""

    normal: Vector
    point: Vector
    offset: float

    def excess(self, z: Vector) -> float:
        """Positive where z lies outside."""
        return float(self.normal.dot(z - self.point)) - self.offset


def require_whole_space(cut: Halfspace) -> None:
    """A halfspace with a zero normal is everything or nothing."""
    if cut.offset < 0:
        raise EmptyIntersection("a cut has a zero normal and a negative bound")


def project_one(z: Vector, cut: Halfspace) -> Vector:
    normal_squared = cut.normal.dot(cut.normal)
    if normal_squared == 0:
        require_whole_space(cut)
        return z.copy()
    return z - max(cut.excess(z), 0.0) / normal_squared * cut.normal


def project_two(z: Vector, first: Halfspace, second: Halfspace) -> Vector:
    """The projection of z onto the intersection of two halfspaces."""
    a, point, offset = first
    b = second.normal
    aa, bb = float(a.dot(a)), float(b.dot(b))
    if aa == 0 or bb == 0:
        require_whole_space(second if aa else first)
        return project_one(z, first if aa else second)
    away = z - point
    ab = float(a.dot(b))
    over_a = float(a.dot(away)) - offset
    over_b = float(b.dot(away)) - second.offset if second.point is point else second.excess(z)
    if over_a <= 0 and over_b <= 0:
        return z.copy()
    # The projection onto the first halfspace, if it lies in the second.
    if over_a > 0 and over_b * aa <= over_a * ab:
        return z - over_a / aa * a
    # Work relative to the cuts' own point: a hybrid method's slack step then returns x_n exactly.
    on_b = away - over_b / bb * b
    still_over_a = float(a.dot(on_b)) - offset
    if over_b > 0 and still_over_a <= 0:
        return point + on_b
    # Both are active. Move within the second boundary, along the part of a that is orthogonal to b.
    along = a - ab / bb * b
    along_squared = float(along.dot(along))
    if along_squared < _NEARLY_PARALLEL * aa:
        along -= float(along.dot(b)) / bb * b
        along_squared = float(along.dot(along))
        if along_squared <= _PARALLEL * aa:
            if ab < 0 and still_over_a > ROUNDING * aa**0.5 * (norm(z) + norm(point)):
                raise EmptyIntersection("two halfspaces face away from each other")
            return point + on_b
    on_b -= still_over_a / along_squared * along
    return point + on_b


def as_rows(cuts: Sequence[Halfspace], n: int) -> CutRows:
    """Unit rows and bounds for the cuts that restrict anything."""
    rows, bounds = np.empty((len(cuts), n)), np.empty(len(cuts))
    count = 0
    for normal, point, offset in cuts:
        length = math.sqrt(normal.dot(normal))
        if length == 0:
            require_whole_space(Halfspace(normal, point, offset))
            continue
        bound = (float(normal.dot(point)) + offset) / length
        np.multiply(normal, 1 / length, rows[count])
        if bound < math.inf:
            bounds[count] = bound
            count += 1
        elif math.isnan(bound):
            raise SolverError("a cut contains NaN")
    return (rows, bounds) if count == len(cuts) else (rows[:count], bounds[:count])
