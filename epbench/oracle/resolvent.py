"""A resolvent with no direct solver, by argmins that the oracle counts."""

from typing import TYPE_CHECKING

from epbench.errors import SolverError
from epbench.model.arrays import Vector, norm

if TYPE_CHECKING:
    from epbench.oracle.oracle import Oracle


def iterate_resolvent(oracle: "Oracle", x: Vector, r: float, i: int) -> Vector:
    """Extragradient steps of length t on the strongly monotone problem that defines the resolvent."""
    t = 0.8 / (2 * r * max(oracle.c1, oracle.c2)) if oracle.has_constants else 1.0
    u = x if oracle.has_constants else oracle.project(x)
    for _ in range(100_000):
        center, step = (u + t * x) / (1 + t), t * r / (1 + t)
        y = oracle.argmin(u, center, step, i)
        gap, noise = norm(y - u), oracle._workspace.accuracy * max(norm(x), norm(y), oracle._workspace.size)
        if gap <= max(1e-11 * min(t, 1) * norm(y - x), noise / 10):
            return y
        z = oracle.argmin(y, center, step, i)
        if norm(z - y) > 0.9 * gap:
            # Either t is too long, or the argmins' own error is all that is left.
            if gap <= 100 * noise:
                return y
            t /= 2
        else:
            u = z
    raise SolverError("the inner iteration of a resolvent did not converge; try a smaller r")
