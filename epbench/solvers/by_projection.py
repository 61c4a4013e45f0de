"""The projection onto C ∩ halfspaces, where all that is known of C is its own projection."""

from collections.abc import Callable, Sequence

from epbench.errors import EmptyIntersection, SolverError
from epbench.model.arrays import Vector, norm
from epbench.solvers.halfspaces import ROUNDING, Halfspace, require_whole_space
from epbench.solvers.kernels import TINY

Projector = Callable[[Vector], Vector]
CutProjector = Callable[[Vector, Sequence[Halfspace]], Vector]

# These two are relative to the multiplier that would move a point by its own length.
_LARGEST_MULTIPLIER = 1e13  # beyond it, the point itself is lost in rounding
_MULTIPLIER_TOLERANCE = 1e-16
_MOST_PLANES = 2000
_PLANES_TOLERANCE = 100 * ROUNDING  # the relative distance from C at which no more planes are added


def solve_with_cut(solve: Projector, cut: Halfspace, v: Vector) -> Vector:
    """Add a halfspace to the program min h + ½‖v − ·‖² that `solve` solves, by a search for its multiplier."""
    from scipy.optimize import brentq

    y = solve(v)
    normal_squared = float(cut.normal.dot(cut.normal))
    if not normal_squared:
        require_whole_space(cut)
    excess = cut.excess(y)
    if excess <= 0:
        return y
    size = (norm(v) + norm(y)) / normal_squared**0.5
    low = 0.0
    # Every such solver is nonexpansive, so the multiplier is no less than this.
    high = excess / normal_squared
    while True:
        y = solve(v - high * cut.normal)
        excess = cut.excess(y)
        if not excess > 0:
            break
        if excess <= ROUNDING * size * normal_squared:
            return y
        if high > _LARGEST_MULTIPLIER * size + TINY:
            raise EmptyIntersection("a cut misses the set")
        low, high = high, 4 * high
    tolerance = _MULTIPLIER_TOLERANCE * size + TINY
    multiplier = brentq(lambda t: cut.excess(solve(v - t * cut.normal)), low, high, xtol=tolerance, disp=False)
    return solve(v - multiplier * cut.normal)


def project_with_cuts(
    project: Projector,
    onto_halfspaces: CutProjector,
    z: Vector,
    cuts: Sequence[Halfspace],
) -> Vector:
    x = onto_halfspaces(z, cuts)
    if norm(project(x) - x) <= ROUNDING * norm(x):
        return x
    if len(cuts) == 2:
        return solve_with_cut(lambda v: solve_with_cut(project, cuts[0], v), cuts[1], z)
    if len(cuts) < 2:
        return solve_with_cut(project, cuts[0], z) if cuts else project(z)
    # C is replaced by more and more of its supporting halfspaces.
    planes = list(cuts)
    for _ in range(_MOST_PLANES):
        y = project(x)
        if norm(x - y) <= _PLANES_TOLERANCE * max(norm(x), norm(z)):
            return y
        planes.append(Halfspace(x - y, y, 0.0))
        x = onto_halfspaces(z, planes)
    raise SolverError("the projection onto C and more than two cuts did not converge")
