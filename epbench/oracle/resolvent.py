"""A resolvent with no direct solver, by argmins that the oracle counts."""

from collections.abc import Callable

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm
from epbench.solvers.workspace import Workspace

_ACCURACY = 1e-11  # relative to the resolvent's own move
_CONTRACTION = 0.9  # the second step of an extragradient pair must be at most this share of the first
_MOST_STEPS = 100_000


def iterate_resolvent(
    argmin: Callable[[Vector, Vector, float], Vector], workspace: Workspace, x: Vector, r: float, u: Vector, t: float
) -> Vector:
    """Extragradient steps from u, of length t or less, on the strongly monotone problem that defines the resolvent."""
    for _ in range(_MOST_STEPS):
        center = (u + t * x) / (1 + t)
        step = t * r / (1 + t)
        y = argmin(u, center, step)
        gap = norm(y - u)
        noise = workspace.accuracy * max(norm(x), norm(y), workspace.size)
        if gap <= max(_ACCURACY * min(t, 1) * norm(y - x), noise / 10):
            return y
        z = argmin(y, center, step)
        if norm(z - y) <= _CONTRACTION * gap:
            u = z
        elif gap <= 100 * noise:
            return y  # the argmins' own error is all that is left
        else:
            t /= 2
    raise SolverError("the inner iteration of a resolvent did not converge; try a smaller r")
